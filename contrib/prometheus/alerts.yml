# Alerts for gateways and cores. docs/reference/operations.md describes the metrics. FanoutDown expects scrape jobs whose names
# begin with "fanout". After a change, run: promtool test rules alerts.test.yml
groups:
  - name: fanout
    rules:
      - alert: FanoutDown
        expr: up{job=~"fanout.*"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} does not answer'
          description: 'The process has stopped or hung, or cannot be reached.'

      - alert: FanoutLogonsInTrouble
        expr: fanout_gateway_problems{concern="logons"} > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "Logons at {{ $labels.instance }} do not get the directory's verdict"
          description: 'GET /health there says why.'

      - alert: FanoutGatewayDegraded
        expr: fanout_gateway_problems{concern!="logons"} > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The gateway {{ $labels.instance }} has a problem: {{ $labels.concern }}'
          description: 'GET /health there says what it is.'

      - alert: FanoutCoreDegraded
        expr: fanout_core_problems > 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: 'The core {{ $labels.instance }} has a problem: {{ $labels.concern }}'
          description: 'GET /health there says what it is.'

      - alert: FanoutStoredPasswordsInUse
        expr: increase(fanout_gateway_local_fallbacks_total[5m]) > 0
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} has decided logons by stored passwords'
          description: 'A password that was changed or disabled in the directory may still work there.'

      - alert: FanoutLogonsUndecided
        expr: increase(fanout_gateway_undecided_logons_total[5m]) > 0
        labels: { severity: critical }
        annotations:
          summary: '{{ $labels.instance }} has turned logons away with no verdict: {{ $labels.cause }}'
          description: 'Users in good standing may have been refused.'

      - alert: FanoutLogonsSlow
        expr: histogram_quantile(0.9, rate(fanout_gateway_request_duration_seconds_bucket[5m])) > 0.5
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: 'A tenth of the requests at {{ $labels.instance }} take over half a second'
          description: 'See whether the directory, a core or the gateway is overloaded.'

      - alert: FanoutCoreUnreachable
        expr: fanout_gateway_core_state{state=~"down|rejected"} == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} finds the core {{ $labels.core }} {{ $labels.state }}'
          description: 'The other cores have its logons, if there are any.'

      - alert: FanoutDirectoryServerDown
        expr: fanout_core_directory_server_up == 0
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} cannot reach {{ $labels.url }}'
          description: 'The core uses its other URLs, if it has any.'

      - alert: FanoutFewStoredPasswords
        expr: fanout_gateway_users_without_stored_password / fanout_gateway_directory_users > 0.25
        for: 30m
        labels: { severity: info }
        annotations:
          summary: 'An outage would shut out over a quarter of the users of {{ $labels.instance }}'
          description: 'They have not logged on lately. A site that uses only RADIUS stores no passwords, and can drop this rule.'

      - alert: FanoutEventsStalled
        expr: fanout_core_events_stalled_seconds > 1800
        labels: { severity: warning }
        annotations:
          summary: 'Events for {{ $labels.platform }} have waited for half an hour'
          description: 'Leavers are not being barred there. Raise the limit for a Receiver that runs on a schedule.'

      - alert: FanoutAdoptionsHeld
        expr: fanout_gateway_held_adoptions > 0
        for: 30m
        labels: { severity: info }
        annotations:
          summary: 'Adoptions wait at {{ $labels.instance }}'
          description: '"fanout links" lists and decides them.'

      - alert: FanoutDiskLow
        expr: fanout_gateway_disk_free_bytes < 1e9 or fanout_core_disk_free_bytes < 1e9
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: 'The disk of {{ $labels.folder }} at {{ $labels.instance }} has under 1 GB left'
          description: 'On a full disk logons go on, but events, stored passwords and the audit trail stop.'

      - alert: FanoutCertificateEnding
        expr: fanout_gateway_certificate_days_left < 14
        labels: { severity: warning }
        annotations:
          summary: 'The certificate of {{ $labels.instance }} ends within 14 days'
          description: 'It has not been renewed. GET /health there names every certificate that needs attention.'
