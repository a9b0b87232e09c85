# Two scheduled jobs. Put in your own addresses, then:
#
#   prefect work-pool create scancp --type process
#   prefect deploy --all
#   prefect worker start --pool scancp
#
# The worker needs scancp installed, and finds AWS credentials in its own environment.
# `job` has the keys of a configuration file. Runs on one output take turns by themselves, so set no
# concurrency_limit: its slot can stay taken for good after the server restarts.
name: scancp

# The flow is in the installed package, so there is no code to fetch.
pull: []

deployments:
  - name: one-series
    description: One series, every hour, on a Dask cluster that the run starts for itself.
    entrypoint: scancp_pipeline.flows.pipeline.find_changes
    work_pool:
      name: scancp
    schedules:
      - cron: "5 * * * *"
        timezone: UTC
    parameters:
      job:
        inputs: [s3://my-bucket/in/pressure.csv]
        out: s3://my-bucket/out/pressure
        time_limit: 50m

  - name: fleet
    description: Every series under a prefix, every night, on a running Dask cluster.
    entrypoint: scancp_pipeline.flows.pipeline.find_changes
    work_pool:
      name: scancp
    schedules:
      - cron: "0 3 * * *"
        timezone: UTC
    parameters:
      job:
        inputs: [s3://my-bucket/in/sensors/]
        out: s3://my-bucket/out/sensors
        dask_address: tcp://dask-scheduler:8786
        time_limit: 6h
        fleet_alpha: true
        settings:
          alpha: 0.05
