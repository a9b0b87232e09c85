# Copy this file to .github/workflows/. docs/guides/pull-requests.md explains it.
#
# A push to main adds its results to the branch benchmark-history. A pull request is checked against them.
# requirements-benchmarks.txt is yours: it names your project, pytest-benchmark and scancp.
name: Benchmarks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

defaults:
  run:
    shell: bash

env:
  HISTORY_BRANCH: benchmark-history

jobs:
  # This job runs a pull request's code, so it has no right to write.
  measure:
    runs-on: ubuntu-24.04
    outputs:
      status: ${{ steps.compare.outputs.status }}
    steps:
      - uses: actions/checkout@v5
      - uses: actions/setup-python@v6
        with:
          python-version: "3.12"
          cache: pip
          cache-dependency-path: requirements-benchmarks.txt
      - name: Install
        run: pip install -r requirements-benchmarks.txt

      - name: Run the benchmarks
        run: |
          pytest --benchmark-only --benchmark-autosave --benchmark-storage "$RUNNER_TEMP/saved"
          mkdir "$RUNNER_TEMP/results"
          cp "$RUNNER_TEMP"/saved/*/*.json "$RUNNER_TEMP/results/run.json"

      - name: Compare with the history
        id: compare
        if: github.event_name == 'pull_request'
        run: |
          comment="$RUNNER_TEMP/results/comment.md"
          status=0
          branch=$(git ls-remote origin "refs/heads/$HISTORY_BRANCH")
          if [ -z "$branch" ]; then
            echo "There is no benchmark history yet. The next push to main starts it." > "$comment"
          else
            git fetch --depth 1 origin "$HISTORY_BRANCH"
            git worktree add --detach "$RUNNER_TEMP/history" FETCH_HEAD
            scancp compare "$RUNNER_TEMP/history" "$RUNNER_TEMP/results/run.json" --markdown > "$comment" || status=$?
          fi
          cat "$comment" >> "$GITHUB_STEP_SUMMARY"
          echo "status=$status" >> "$GITHUB_OUTPUT"

      - uses: actions/upload-artifact@v4
        with:
          name: benchmark-results
          path: ${{ runner.temp }}/results
          overwrite: true

  record:
    if: github.event_name == 'push'
    needs: measure
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/checkout@v5
      - uses: actions/download-artifact@v5
        with:
          name: benchmark-results
          path: ${{ runner.temp }}/results
      - name: Add the run to the history
        run: |
          git config user.name "github-actions[bot]"
          git config user.email "41898282+github-actions[bot]@users.noreply.github.com"
          name="$(date -u +%Y%m%dT%H%M%SZ)-$GITHUB_SHA.json"
          # Another push may get there first. Then start again from its history.
          for attempt in 1 2 3 4 5; do
            if git fetch origin "$HISTORY_BRANCH"; then
              git switch --detach FETCH_HEAD
            else
              git switch --orphan "history-$attempt"
            fi
            cp "$RUNNER_TEMP/results/run.json" "$name"
            git add "$name"
            git commit -m "Add the benchmarks of $GITHUB_SHA"
            git push origin "HEAD:refs/heads/$HISTORY_BRANCH" && exit 0
            sleep "$attempt"
          done
          exit 1

  # Make this job a required check. It also fails if the benchmarks could not be run.
  check:
    if: ${{ github.event_name == 'pull_request' && !cancelled() }}
    needs: measure
    runs-on: ubuntu-24.04
    permissions:
      pull-requests: write
    steps:
      - uses: actions/download-artifact@v5
        with:
          name: benchmark-results
      # A fork's pull request gets a token that cannot comment. Its table is in the summary of the run.
      - name: Comment
        if: github.event.pull_request.head.repo.full_name == github.repository
        continue-on-error: true
        env:
          GH_TOKEN: ${{ github.token }}
          PULL_REQUEST: ${{ github.event.pull_request.html_url }}
        run: gh pr comment "$PULL_REQUEST" --body-file comment.md --edit-last --create-if-none
      - name: Fail on a regression
        env:
          STATUS: ${{ needs.measure.outputs.status }}
        run: exit "${STATUS:-1}"
