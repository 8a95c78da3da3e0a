# One study's deployments, for your own Prefect server and a work pool of type "process".
# docs/service.md says how to apply it, and what each variable means.
name: proxyflow

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $PROXYFLOW_FOLDER }}"

definitions:
  shared: &shared
    name: "{{ $PROXYFLOW_NAME }}"
    work_pool:
      name: proxyflow
    # Later runs queue. Cancelling them would drop a market move.
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
  parameters: &parameters
    study: "{{ $PROXYFLOW_FOLDER }}/study.toml"
    store: "{{ $PROXYFLOW_STORE }}"

deployments:
  - <<: *shared
    entrypoint: proxyflow.flows.calibrate.calibrate
    parameters: *parameters

  - <<: *shared
    entrypoint: proxyflow.flows.roll_forward.roll_forward
    parameters: *parameters
    triggers:
      - type: event
        expect: [proxyflow.market-move]
        match:
          prefect.resource.id: "proxyflow.study.{{ $PROXYFLOW_NAME }}"
        # All that an event may set.
        parameters:
          levels:
            __prefect_kind: json
            value:
              __prefect_kind: jinja
              template: "{{ event.payload.levels | tojson }}"
          date: "{{ event.payload.date }}"

  - <<: *shared
    entrypoint: proxyflow.flows.watch.watch
    parameters:
      study: "{{ $PROXYFLOW_FOLDER }}/study.toml"
    schedules:
      - interval: 300

  # For a study with [indicators], switch its schedule on.
  - <<: *shared
    entrypoint: proxyflow.flows.monitor.monitor
    parameters: *parameters
    schedules:
      - cron: "0 6 * * *"
        active: false

  - <<: *shared
    entrypoint: proxyflow.flows.project.project
    parameters: *parameters

  - <<: *shared
    entrypoint: proxyflow.flows.review.review
    parameters: *parameters
