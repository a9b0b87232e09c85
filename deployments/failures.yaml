# Send a message whenever a run fails, crashes, falls silent or never starts.
# Put in the id of a notification block (`prefect block ls`), and the longest gap between two runs, then:
#
#   prefect automation create --from-file failures.yaml
automations:
  - name: scancp-run-failed
    trigger:
      type: event
      posture: Reactive
      match_related: &scancp {prefect.resource.role: flow, prefect.resource.name: scancp}
      expect: [prefect.flow-run.Failed, prefect.flow-run.TimedOut, prefect.flow-run.Crashed]
      threshold: 1
    actions:
      - &tell
        type: send-notification
        block_document_id: 00000000-0000-0000-0000-000000000000
        subject: "scancp: run {{ flow_run.name }} ended as {{ flow_run.state.name }}"
        body: "{{ flow_run.state.message }}\n\n{{ flow_run|ui_url }}"

  # A run that is killed, frozen or cut off stops its heartbeats, which come every three minutes.
  # Marking it as crashed sets off the automation above.
  - name: scancp-run-silent
    trigger:
      type: event
      posture: Proactive
      match_related: *scancp
      for_each: [prefect.resource.id]
      after: [prefect.flow-run.Pending, prefect.flow-run.Running, prefect.flow-run.heartbeat]
      expect:
        - prefect.flow-run.Pending
        - prefect.flow-run.Running
        - prefect.flow-run.heartbeat
        - prefect.flow-run.Completed
        - prefect.flow-run.Failed
        - prefect.flow-run.TimedOut
        - prefect.flow-run.Crashed
        - prefect.flow-run.Cancelled
      threshold: 1
      within: 600
    actions:
      - type: change-flow-run-state
        state: CRASHED
        message: The run stopped sending heartbeats. Its process or its machine is gone, or hangs.

  - name: scancp-run-not-started
    trigger:
      type: event
      posture: Proactive
      match_related: *scancp
      for_each: [prefect.resource.id]
      after: [prefect.flow-run.Late]
      expect: [prefect.flow-run.Pending, prefect.flow-run.Running, prefect.flow-run.Cancelled]
      threshold: 1
      within: 600
    actions:
      - <<: *tell
        subject: "scancp: run {{ flow_run.name }} has not started"
        body: "Check that `scancp serve` or the pool's worker runs, and is not held up.\n\n{{ flow_run|ui_url }}"

  # A paused deployment, or a cron line that is gone, has no run that could be late.
  # Each deployment is watched from its first completed run, and all runs by hand or by cron as one.
  - name: scancp-job-stopped
    trigger:
      type: event
      posture: Proactive
      match_related: *scancp
      for_each: ["related:deployment:prefect.resource.id"]
      after: [prefect.flow-run.Completed]
      expect: [prefect.flow-run.Completed]
      threshold: 1
      within: 93600  # seconds: a day and two hours
    actions:
      - <<: *tell
        subject: "scancp: no run has completed since {{ flow_run.name }}"
        body: "Check that its schedule is not paused or gone.\n\n{{ flow_run|ui_url }}"
