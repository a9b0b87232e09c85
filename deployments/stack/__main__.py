"""Serve an example job on the stack, and print its messages, until Ctrl-C: python -m deployments.stack"""

import sys
import time
from contextlib import suppress

from benchmarks.local_servers import NotInstalledError, free_port
from deployments.stack.servers import BUCKET, Stack, running_stack
from examples.sensors import sensors

INPUT, OUT = f"s3://{BUCKET}/in/sensors.csv", f"s3://{BUCKET}/out"


def show(stack: Stack) -> None:
    stack.s3.pipe_file(INPUT, sensors().to_csv().encode())
    port = free_port()
    page = f"http://127.0.0.1:{port}"
    job = [INPUT, "--out", OUT, "--dask-address", stack.scheduler, "--time-limit", "4m"]
    deployment = stack.serve(*job, "--ui-url", page, "--cron", "*/5 * * * *")
    stack.api.post(f"/deployments/{deployment}/create_flow_run", json={}).raise_for_status()
    exports = " ".join(f"{name}={value}" for name, value in stack.access.items())
    print(
        f"Review   {page}, once the first run has finished\n"
        f"Prefect  {stack.ui}/deployments/deployment/{deployment}\n"
        f"MinIO    {stack.console}, with the key below as the login\n"
        f"Dask     {stack.scheduler}\n"
        f"Logs     {stack.logs}\n\n"
        f"To use it from another terminal:\n  export {exports}\n  .venv/bin/scancp alerts {OUT}\n\n"
        "The job runs now, and every five minutes. Its messages follow. Ctrl-C stops and removes everything.",
        flush=True,
    )
    while True:
        # The page refuses an output that holds no run.
        if "page" not in stack.servers and stack.s3.exists(f"{OUT}/latest.json"):
            stack.servers["page"] = stack.command("page", "ui", OUT, "--port", port)
        while stack.hook.posts:
            post = stack.hook.posts.pop(0)
            print(f"\n{post.get('text') or 'From Prefect: {subject}: {body}'.format(**post)}", flush=True)
        stack.revive()
        time.sleep(1)


if __name__ == "__main__":
    print("Starting PostgreSQL, MinIO, Prefect and Dask.", flush=True)
    try:
        with suppress(KeyboardInterrupt), running_stack() as running:
            show(running)
    except NotInstalledError as error:
        sys.exit(f"The stack {error}")
    print("Stopped.")
