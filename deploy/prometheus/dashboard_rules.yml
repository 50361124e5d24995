# Series that the dashboards read. Evaluate them as often as the servers are scraped.
groups:
  - name: safegap-dashboards
    rules:
      - record: fleet:safegap_observer_error_to_bound:max
        expr: |
          max by (instance, fleet) (
            abs(safegap_observer_error_meters_per_second)
            / (safegap_observer_error_bound_meters_per_second > 0)
          )
