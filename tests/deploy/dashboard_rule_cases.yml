# Cases for `promtool test rules`. Each series has one value a minute.
rule_files: [../../deploy/prometheus/dashboard_rules.yml]

tests:
  - name: each error meets its own bound, by its size, and a bound of 0 is left out
    interval: 1m
    input_series:
      - series: 'safegap_observer_error_meters_per_second{instance="x", fleet="a", vehicle="1"}'
        values: "-0.75"
      - series: 'safegap_observer_error_bound_meters_per_second{instance="x", fleet="a", vehicle="1"}'
        values: "0.5"
      - series: 'safegap_observer_error_meters_per_second{instance="x", fleet="a", vehicle="2"}'
        values: "2"
      - series: 'safegap_observer_error_bound_meters_per_second{instance="x", fleet="a", vehicle="2"}'
        values: "4"
      - series: 'safegap_observer_error_meters_per_second{instance="x", fleet="a", vehicle="3"}'
        values: "1"
      - series: 'safegap_observer_error_bound_meters_per_second{instance="x", fleet="a", vehicle="3"}'
        values: "0"
    promql_expr_test:
      - expr: fleet:safegap_observer_error_to_bound:max
        eval_time: 0m
        exp_samples:
          - labels: 'fleet:safegap_observer_error_to_bound:max{instance="x", fleet="a"}'
            value: 1.5
