# Each alert fires for the instance "bad", and not for "good".
rule_files: [alerts.yml]
tests:
  - interval: 1m
    input_series:
      - series: up{job="fanout",instance="bad"}
        values: 0x40
      - series: up{job="fanout",instance="good"}
        values: 1x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutDown
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, severity: critical }
            exp_annotations:
              summary: 'bad does not answer'
              description: 'The process has stopped or hung, or cannot be reached.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_problems{concern="logons",job="fanout",instance="bad"}
        values: 1x40
      - series: fanout_gateway_problems{concern="logons",job="fanout",instance="good"}
        values: 0x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutLogonsInTrouble
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, concern: logons, severity: critical }
            exp_annotations:
              summary: "Logons at bad do not get the directory's verdict"
              description: 'GET /health there says why.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_problems{concern="disk",job="fanout",instance="bad"}
        values: 1x40
      - series: fanout_gateway_problems{concern="disk",job="fanout",instance="good"}
        values: 0x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutGatewayDegraded
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, concern: disk, severity: warning }
            exp_annotations:
              summary: 'The gateway bad has a problem: disk'
              description: 'GET /health there says what it is.'

  - interval: 1m
    input_series:
      - series: fanout_core_problems{concern="directory",job="fanout",instance="bad"}
        values: 1x40
      - series: fanout_core_problems{concern="directory",job="fanout",instance="good"}
        values: 0x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutCoreDegraded
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, concern: directory, severity: warning }
            exp_annotations:
              summary: 'The core bad has a problem: directory'
              description: 'GET /health there says what it is.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_local_fallbacks_total{cause="unreachable",job="fanout",instance="bad"}
        values: 0+1x40
      - series: fanout_gateway_local_fallbacks_total{cause="unreachable",job="fanout",instance="good"}
        values: 7x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutStoredPasswordsInUse
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, cause: unreachable, severity: warning }
            exp_annotations:
              summary: 'bad has decided logons by stored passwords'
              description: 'A password that was changed or disabled in the directory may still work there.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_undecided_logons_total{cause="busy",job="fanout",instance="bad"}
        values: 0+1x40
      - series: fanout_gateway_undecided_logons_total{cause="busy",job="fanout",instance="good"}
        values: 7x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutLogonsUndecided
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, cause: busy, severity: critical }
            exp_annotations:
              summary: 'bad has turned logons away with no verdict: busy'
              description: 'Users in good standing may have been refused.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_request_duration_seconds_bucket{le="0.5",job="fanout",instance="bad"}
        values: 0+5x40
      - series: fanout_gateway_request_duration_seconds_bucket{le="0.5",job="fanout",instance="good"}
        values: 0+10x40
      - series: fanout_gateway_request_duration_seconds_bucket{le="2.5",job="fanout",instance="bad"}
        values: 0+10x40
      - series: fanout_gateway_request_duration_seconds_bucket{le="2.5",job="fanout",instance="good"}
        values: 0+10x40
      - series: fanout_gateway_request_duration_seconds_bucket{le="+Inf",job="fanout",instance="bad"}
        values: 0+10x40
      - series: fanout_gateway_request_duration_seconds_bucket{le="+Inf",job="fanout",instance="good"}
        values: 0+10x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutLogonsSlow
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, severity: warning }
            exp_annotations:
              summary: 'A tenth of the requests at bad take over half a second'
              description: 'See whether the directory, a core or the gateway is overloaded.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_core_state{core="c1",state="down",job="fanout",instance="bad"}
        values: 1x40
      - series: fanout_gateway_core_state{core="c1",state="down",job="fanout",instance="good"}
        values: 0x40
      - series: fanout_gateway_core_state{core="c1",state="up",job="fanout",instance="bad"}
        values: 0x40
      - series: fanout_gateway_core_state{core="c1",state="up",job="fanout",instance="good"}
        values: 1x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutCoreUnreachable
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, core: c1, state: down, severity: warning }
            exp_annotations:
              summary: 'bad finds the core c1 down'
              description: 'The other cores have its logons, if there are any.'

  - interval: 1m
    input_series:
      - series: fanout_core_directory_server_up{url="ldaps://d1",job="fanout",instance="bad"}
        values: 0x40
      - series: fanout_core_directory_server_up{url="ldaps://d1",job="fanout",instance="good"}
        values: 1x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutDirectoryServerDown
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, url: 'ldaps://d1', severity: warning }
            exp_annotations:
              summary: 'bad cannot reach ldaps://d1'
              description: 'The core uses its other URLs, if it has any.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_users_without_stored_password{job="fanout",instance="bad"}
        values: 30x40
      - series: fanout_gateway_users_without_stored_password{job="fanout",instance="good"}
        values: 20x40
      - series: fanout_gateway_directory_users{job="fanout",instance="bad"}
        values: 100x40
      - series: fanout_gateway_directory_users{job="fanout",instance="good"}
        values: 100x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutFewStoredPasswords
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, severity: info }
            exp_annotations:
              summary: 'An outage would shut out over a quarter of the users of bad'
              description: 'They have not logged on lately. A site that uses only RADIUS stores no passwords, and can drop this rule.'

  - interval: 1m
    input_series:
      - series: fanout_core_events_stalled_seconds{platform="SYSA",job="fanout",instance="bad"}
        values: 0+60x40
      - series: fanout_core_events_stalled_seconds{platform="SYSA",job="fanout",instance="good"}
        values: 60x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutEventsStalled
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, platform: SYSA, severity: warning }
            exp_annotations:
              summary: 'Events for SYSA have waited for half an hour'
              description: 'Leavers are not being barred there. Raise the limit for a Receiver that runs on a schedule.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_held_adoptions{job="fanout",instance="bad"}
        values: 2x40
      - series: fanout_gateway_held_adoptions{job="fanout",instance="good"}
        values: 0x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutAdoptionsHeld
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, severity: info }
            exp_annotations:
              summary: 'Adoptions wait at bad'
              description: '"fanout links" lists and decides them.'

  - interval: 1m
    input_series:
      - series: fanout_core_disk_free_bytes{folder="data",job="fanout",instance="bad"}
        values: 500000000x40
      - series: fanout_core_disk_free_bytes{folder="data",job="fanout",instance="good"}
        values: 2000000000x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutDiskLow
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, folder: data, severity: warning }
            exp_annotations:
              summary: 'The disk of data at bad has under 1 GB left'
              description: 'On a full disk logons go on, but events, stored passwords and the audit trail stop.'

  - interval: 1m
    input_series:
      - series: fanout_gateway_certificate_days_left{job="fanout",instance="bad"}
        values: 13x40
      - series: fanout_gateway_certificate_days_left{job="fanout",instance="good"}
        values: 14x40
    alert_rule_test:
      - eval_time: 35m
        alertname: FanoutCertificateEnding
        exp_alerts:
          - exp_labels: { job: fanout, instance: bad, severity: warning }
            exp_annotations:
              summary: 'The certificate of bad ends within 14 days'
              description: 'It has not been renewed. GET /health there names every certificate that needs attention.'
