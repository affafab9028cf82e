# Two deployments for a team's Prefect server. docs/operations.md says how to set it up.
# To run your own study, change `study` and `out`, and the directory that they are relative to.
name: cedant

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $CEDANT_DIRECTORY }}"

definitions:
  pool: &pool
    name: cedant
    job_variables:
      # The worker imports Prefect before Cedant can switch its telemetry off.
      env:
        DO_NOT_TRACK: "true"
        PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
        PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
        OMP_NUM_THREADS: "1"
        OPENBLAS_NUM_THREADS: "1"

deployments:
  - name: autumn
    entrypoint: cedant.flows.yearly_review
    description: Next year's programme, from the claims now present, beside the previous run.
    schedules:
      - cron: "0 6 1 10 *"
        timezone: UTC
    parameters:
      study: data/insurer/study.yaml
      out: runs
      years_ahead: 1
      timezone: UTC
    work_pool: *pool

  - name: ad-hoc
    entrypoint: cedant.flows.what_if
    description: The same study on request, with overrides.
    parameters:
      study: data/insurer/study.yaml
      out: runs
    work_pool: *pool
