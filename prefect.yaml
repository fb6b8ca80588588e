# `idxrisk serve` runs these deployments itself, from the copy of this file in the package.
# On a Prefect server of your own, with idxrisk installed where the worker runs:
#
#   prefect work-pool create idxrisk --type process
#   prefect --no-prompt deploy --all
#   IDXRISK_HOME=/srv/idxrisk prefect worker start --pool idxrisk --limit 1
#
# The flows skip a scheduled run on a holiday of the exchange.
name: idxrisk

# The code is installed, so there is nothing to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

definitions:
  work_pool: &pool
    name: idxrisk
    job_variables:
      env:
        # Keeps a flows/ or tasks/ in the worker's folder from shadowing ours.
        PYTHONSAFEPATH: "1"
        DO_NOT_TRACK: "1"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"

deployments:
  - name: daily
    description: Ingests the inbox, forecasts, scores, alerts and publishes, after the close.
    entrypoint: flows.daily.daily
    work_pool: *pool
    schedules:
      - cron: "0 18 * * 1-5"
        timezone: Asia/Jakarta

  - name: rebalance
    description: Rebalances each portfolio that its own schedule makes due.
    entrypoint: flows.rebalance.rebalance
    work_pool: *pool
    schedules:
      - cron: "30 18 * * 1-5"
        timezone: Asia/Jakarta
