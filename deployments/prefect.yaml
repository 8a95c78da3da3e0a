# Written by `make deployments`. docs/service.md says how to apply it to a work pool.
name: proxyflow
pull:
- prefect.deployments.steps.set_working_directory:
    directory: '{{ $PROXYFLOW_FOLDER }}'
deployments:
- entrypoint: proxyflow.flows.calibrate.calibrate
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: &id001
    name: proxyflow
    job_variables:
      env:
        PROXYFLOW_SERVED: '{{ $PROXYFLOW_FOLDER }}/study.toml'
        PREFECT_CLIENT_MAX_RETRIES: '9'
  concurrency_limit: &id002
    limit: 1
    collision_strategy: ENQUEUE
  parameters: &id003
    study: '{{ $PROXYFLOW_FOLDER }}/study.toml'
    store: '{{ $PROXYFLOW_STORE }}'
- entrypoint: proxyflow.flows.aggregate.aggregate
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
- entrypoint: proxyflow.flows.roll_forward.roll_forward
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
  triggers:
  - type: event
    expect:
    - proxyflow.market-move
    match:
      prefect.resource.id: proxyflow.study.{{ $PROXYFLOW_NAME }}
    parameters:
      levels:
        __prefect_kind: json
        value:
          __prefect_kind: jinja
          template: '{{ event.payload.levels | tojson }}'
      date: '{{ event.payload.date }}'
- entrypoint: proxyflow.flows.monitor.monitor
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
  schedules:
  - slug: daily
    cron: 0 6 * * *
- entrypoint: proxyflow.flows.project.project
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
- entrypoint: proxyflow.flows.review.review
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
- entrypoint: proxyflow.flows.esg.esg
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
- entrypoint: proxyflow.flows.compare_nesting.compare_nesting
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
- entrypoint: proxyflow.flows.compare_rules.compare_rules
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
- entrypoint: proxyflow.flows.watch.watch
  name: '{{ $PROXYFLOW_NAME }}'
  work_pool: *id001
  concurrency_limit: *id002
  parameters: *id003
  schedules:
  - slug: often
    interval: 300
