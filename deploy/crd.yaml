# Generated from the schema by `make generate`.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: queuescalers.queuescaler.dev
  annotations:
    helm.sh/resource-policy: keep
    argocd.argoproj.io/sync-options: Prune=false,Delete=false
    kustomize.toolkit.fluxcd.io/prune: disabled
spec:
  group: queuescaler.dev
  scope: Namespaced
  names:
    kind: QueueScaler
    listKind: QueueScalerList
    plural: queuescalers
    singular: queuescaler
    shortNames:
    - qs
  versions:
  - name: v1alpha1
    served: true
    storage: true
    subresources:
      status: {}
    additionalPrinterColumns:
    - name: Ready
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].status
    - name: State
      type: string
      jsonPath: .status.conditions[?(@.type=="Ready")].reason
    - name: Available
      type: integer
      jsonPath: .status.readyReplicas
    - name: Desired
      type: integer
      jsonPath: .status.decision.replicas
    - name: Waiting
      type: number
      jsonPath: .status.reading.waiting
    - name: In-Flight
      type: number
      jsonPath: .status.reading.inFlight
    - name: Up-At
      type: number
      jsonPath: .status.thresholds.upAt
    - name: Down-At
      type: number
      jsonPath: .status.thresholds.downAt
    - name: Reason
      type: string
      jsonPath: .status.decision.reason
    - name: Updated
      type: date
      jsonPath: .status.lastUpdateTime
    - name: Age
      type: date
      jsonPath: .metadata.creationTimestamp
    - name: Target
      type: string
      jsonPath: .spec.scaleTargetRef.name
      priority: 1
    - name: Max
      type: integer
      jsonPath: .spec.maxReplicas
      priority: 1
    - name: Maintenance
      type: string
      jsonPath: .status.maintenance.phase
      priority: 1
    - name: Blocked
      type: string
      jsonPath: .status.conditions[?(@.type=="ScalingBlocked")].reason
      priority: 1
    - name: Reserved
      type: number
      jsonPath: .status.reading.reserved
      priority: 1
    - name: Unfinished
      type: number
      jsonPath: .status.reading.unfinished
      priority: 1
    - name: Message
      type: string
      jsonPath: .status.atAGlance[0]
      priority: 1
    schema:
      openAPIV3Schema:
        description: Scales the workers of one or more queues.
        type: object
        required:
        - spec
        properties:
          apiVersion:
            type: string
          kind:
            type: string
          metadata:
            type: object
          spec:
            description: What to scale, which queues to watch, and what waiting is worth.
            type: object
            required:
            - scaleTargetRef
            - maxReplicas
            - workload
            properties:
              scaleTargetRef:
                description: The workload to scale, in the scaler's own namespace. Anything with a /scale subresource will
                  do.
                type: object
                required:
                - name
                properties:
                  apiVersion:
                    description: 'The workload''s API group and version. Default: apps/v1.'
                    type: string
                    maxLength: 253
                    pattern: ^([a-z0-9][-a-z0-9.]*/)?v[a-z0-9]+$
                  kind:
                    description: 'The workload''s kind. Default: Deployment.'
                    type: string
                    maxLength: 63
                    pattern: ^[A-Z][A-Za-z0-9]*$
                  name:
                    description: The workload's name.
                    type: string
                    minLength: 1
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
              minReplicas:
                description: 'The smallest fleet. 0 allows scaling to zero. Default: 0.'
                type: integer
                minimum: 0
                maximum: 10000
              maxReplicas:
                description: The largest fleet.
                type: integer
                minimum: 1
                maximum: 10000
              mode:
                description: 'DryRun publishes decisions and changes nothing. Paused neither reads nor decides. Default: Active.'
                type: string
                enum:
                - Active
                - DryRun
                - Paused
              pollInterval:
                description: 'How often the queues are read. Default: 5s.'
                type: string
                maxLength: 32
                pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                x-kubernetes-validations:
                - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('100ms') &&
                    duration(self) <= duration('8760h')
                  message: must be a duration from 100ms to 8760h, written like 1500ms, 90s or 1h30m
              queues:
                description: The queues that these workers serve. A cluster needs at least one; offline commands need none.
                type: array
                maxItems: 16
                items:
                  description: A queue, read from exactly one source.
                  type: object
                  properties:
                    name:
                      description: 'The queue''s name in status, metrics and traces. Default: default.'
                      type: string
                      minLength: 1
                      maxLength: 63
                      pattern: ^[A-Za-z0-9][-A-Za-z0-9_.]*$
                    weight:
                      description: 'The queue''s share of the workers'' time, relative to the other queues. See sharing. Default:
                        1.'
                      type: number
                      minimum: 1.0e-06
                      maximum: 1000000.0
                      x-kubernetes-validations:
                      - rule: self > 0.0
                        message: must be above 0
                    waitingJobPerHour:
                      description: This queue's own waiting price, in place of the scaler's.
                      type: number
                      minimum: 1.0e-09
                      maximum: 1000000000000.0
                      x-kubernetes-validations:
                      - rule: self > 0.0
                        message: must be above 0
                    objective:
                      description: This queue's own waiting-time goal, in place of the scaler's.
                      type: object
                      required:
                      - wait
                      properties:
                        wait:
                          description: How long a job may wait before a worker takes it.
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        percentile:
                          description: 'The percentage of jobs that must wait no longer. Default: 95.'
                          type: number
                          minimum: 1
                          maximum: 99.99
                    redis:
                      description: A queue in Redis or Valkey. Set one of list, sortedSet, stream, celery, sidekiq, bullmq
                        and rq.
                      type: object
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        url:
                          description: redis://host:port/database, or rediss:// for TLS. Any node of a Redis Cluster will
                            do. Celery's list of sentinel:// URLs needs sentinel.masterName.
                          type: string
                          maxLength: 512
                          pattern: ^(rediss?|valkeys?|sentinel)://[^\s/?#;]+(/[0-9]{0,5})?(;sentinel://[^\s/?#;]+(/[0-9]{0,5})?)*(\?db=[0-9]{1,5})?$
                        urlSecretRef:
                          description: The url from a Secret, where it may hold a user name and password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        sentinel:
                          description: Find the master through Sentinel. The url then names a sentinel, and the credentials
                            here are the sentinels'.
                          type: object
                          required:
                          - masterName
                          properties:
                            username:
                              description: The user's name.
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            usernameSecretRef:
                              description: The user's name, from a Secret.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            passwordSecretRef:
                              description: The password.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            masterName:
                              description: The name under which the sentinels know the master.
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            addresses:
                              description: Further sentinels, as host:port.
                              type: array
                              maxItems: 8
                              items:
                                type: string
                                maxLength: 260
                                pattern: ^[^\s/?#@]+:[0-9]{1,5}$
                          x-kubernetes-validations:
                          - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                            message: 'username and usernameSecretRef are both set: keep one'
                        list:
                          description: The key of a list of waiting jobs.
                          type: string
                          minLength: 1
                          maxLength: 512
                          pattern: ^[^\r\n]*$
                        sortedSet:
                          description: The key of a sorted set of waiting jobs.
                          type: string
                          minLength: 1
                          maxLength: 512
                          pattern: ^[^\r\n]*$
                        stream:
                          description: A stream's consumer group.
                          type: object
                          required:
                          - key
                          - group
                          properties:
                            key:
                              description: The stream's key.
                              type: string
                              minLength: 1
                              maxLength: 512
                              pattern: ^[^\r\n]*$
                            group:
                              description: The consumer group. Consumers that are named after their pods show which pods are
                                busy.
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                        celery:
                          description: A Celery queue, with its priority lists and the tasks that workers have reserved.
                          type: object
                          properties:
                            queue:
                              description: 'The queue''s name. Default: celery.'
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            acksLate:
                              description: 'Whether the workers set task_acks_late. Without it, Redis does not know of running
                                tasks. workload.acknowledge, if it is set, decides instead. Default: false.'
                              type: boolean
                            routingKeys:
                              description: Further routing keys of this queue's tasks. Those that the exchanges' bindings
                                name need no entry.
                              type: array
                              maxItems: 8
                              items:
                                type: string
                                minLength: 1
                                maxLength: 256
                                pattern: ^[^\r\n]*$
                            keyPrefix:
                              description: 'The transport option global_keyprefix. Default: "".'
                              type: string
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            prioritySteps:
                              description: The transport option priority_steps.
                              type: array
                              minItems: 1
                              maxItems: 32
                              items:
                                type: integer
                                minimum: 0
                                maximum: 255
                            separator:
                              description: The transport option sep, if it is not Celery's default.
                              type: string
                              minLength: 1
                              maxLength: 16
                              pattern: ^[^\r\n]*$
                            unackedKey:
                              description: The transport option unacked_key, if it is not Celery's default.
                              type: string
                              minLength: 1
                              maxLength: 512
                              pattern: ^[^\r\n]*$
                        sidekiq:
                          description: A Sidekiq queue, with its running jobs and the scheduled jobs and retries that are
                            due.
                          type: object
                          properties:
                            queue:
                              description: 'The queue''s name. Default: default.'
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            keyPrefix:
                              description: 'With redis-namespace, the namespace and a colon. Default: "".'
                              type: string
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                        bullmq:
                          description: A BullMQ queue, with its active jobs and the delayed jobs that are due.
                          type: object
                          required:
                          - queue
                          properties:
                            queue:
                              description: The queue's name.
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            prefix:
                              description: 'The queue''s option prefix. Default: bull.'
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                        rq:
                          description: An RQ queue, with its started jobs and the scheduled jobs that are due.
                          type: object
                          properties:
                            queue:
                              description: 'The queue''s name. Default: default.'
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                            prefix:
                              description: 'The workers'' RQ_KEY_PREFIX. Default: rq.'
                              type: string
                              minLength: 1
                              maxLength: 256
                              pattern: ^[^\r\n]*$
                        inFlightKeys:
                          description: Lists, sets, sorted sets or hashes that hold the jobs being worked on. Only with list
                            or sortedSet.
                          type: array
                          maxItems: 32
                          items:
                            type: string
                            minLength: 1
                            maxLength: 512
                            pattern: ^[^\r\n]*$
                        arrivedCounter:
                          description: A key that producers INCR for each job. A stream needs none.
                          type: string
                          minLength: 1
                          maxLength: 512
                          pattern: ^[^\r\n]*$
                        completedCounter:
                          description: A key that workers INCR for each finished job. A stream needs none.
                          type: string
                          minLength: 1
                          maxLength: 512
                          pattern: ^[^\r\n]*$
                        clusterAddresses:
                          description: Further nodes of a Redis Cluster, as host:port, for when the url's node is down.
                          type: array
                          maxItems: 16
                          items:
                            type: string
                            maxLength: 260
                            pattern: ^[^\s/?#@]+:[0-9]{1,5}$
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.inFlightKeys) || size(self.inFlightKeys) == 0 || has(self.list) || has(self.sortedSet)'
                        message: 'inFlightKeys goes with list or sortedSet: remove it, since this queue has its own record'
                      - rule: '!has(self.stream) || !(has(self.arrivedCounter) || has(self.completedCounter))'
                        message: 'a stream counts its own jobs: remove arrivedCounter and completedCounter'
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '[has(self.url), has(self.urlSecretRef)].exists_one(present, present)'
                        message: needs exactly one of url, urlSecretRef
                      - rule: '[has(self.list), has(self.sortedSet), has(self.stream), has(self.celery), has(self.sidekiq),
                          has(self.bullmq), has(self.rq)].exists_one(present, present)'
                        message: needs exactly one of list, sortedSet, stream, celery, sidekiq, bullmq, rq
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                      - rule: '!has(self.tls) || !has(self.url) || self.url.matches(r''^(rediss|valkeys|sentinel):'')'
                        message: 'tls is set but the url is not encrypted: begin it with rediss://'
                    prometheus:
                      description: A queue that Prometheus watches. Each query must give one number.
                      type: object
                      required:
                      - url
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        bearerTokenSecretRef:
                          description: A bearer token, in place of a user name and password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        headers:
                          description: Extra headers for every request.
                          type: array
                          maxItems: 8
                          items:
                            description: An extra HTTP header, such as X-Scope-OrgID.
                            type: object
                            required:
                            - name
                            properties:
                              name:
                                description: The header's name.
                                type: string
                                minLength: 1
                                maxLength: 128
                                pattern: ^[-_A-Za-z0-9]+$
                              value:
                                description: The header's value.
                                type: string
                                maxLength: 1024
                                pattern: ^[ -~]*$
                              valueSecretRef:
                                description: The header's value, from a Secret.
                                type: object
                                required:
                                - name
                                - key
                                properties:
                                  name:
                                    description: The Secret's name.
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  key:
                                    description: The key in the Secret.
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    pattern: ^[-._a-zA-Z0-9]+$
                            x-kubernetes-validations:
                            - rule: '!(self.name.lowerAscii() in [''connection'', ''content-length'', ''host'', ''transfer-encoding'',
                                ''upgrade''])'
                              message: 'this header cannot be set: remove it'
                            - rule: '[has(self.value), has(self.valueSecretRef)].exists_one(present, present)'
                              message: needs exactly one of value, valueSecretRef
                        url:
                          description: The server's address, without /api/v1.
                          type: string
                          maxLength: 2048
                          pattern: ^https?://[^\s#?]+$
                        maxAge:
                          description: 'A query whose newest sample is older than this is stale, and counts as failed. Default:
                            2m.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        sigv4:
                          description: Signs each request, for Amazon's managed Prometheus. It needs the permission aps:QueryMetrics.
                          type: object
                          properties:
                            region:
                              description: The region, if the url does not name it.
                              type: string
                              minLength: 1
                              maxLength: 32
                              pattern: ^[-a-z0-9]+$
                            credentials:
                              description: Without these the operator's own cloud identity is used, if the administrator allows
                                that.
                              type: object
                              required:
                              - accessKeyIdSecretRef
                              - secretAccessKeySecretRef
                              properties:
                                accessKeyIdSecretRef:
                                  description: The key's id.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                    key:
                                      description: The key in the Secret.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                      pattern: ^[-._a-zA-Z0-9]+$
                                secretAccessKeySecretRef:
                                  description: The key's secret.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                    key:
                                      description: The key in the Secret.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                      pattern: ^[-._a-zA-Z0-9]+$
                                sessionTokenSecretRef:
                                  description: The session token of a temporary key.
                                  type: object
                                  required:
                                  - name
                                  - key
                                  properties:
                                    name:
                                      description: The Secret's name.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                      pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                    key:
                                      description: The key in the Secret.
                                      type: string
                                      minLength: 1
                                      maxLength: 253
                                      pattern: ^[-._a-zA-Z0-9]+$
                        waiting:
                          description: The jobs that no worker has taken. It may be left out if unfinished is set.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        inFlight:
                          description: The jobs that workers have taken and not finished.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        arrivedTotal:
                          description: A counter of the jobs that have arrived. Not a rate.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        completedTotal:
                          description: A counter of the jobs that have finished. Not a rate.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        emptyIsZero:
                          description: 'Read an empty result as 0, except for a counter. A dead exporter then looks like an
                            empty queue. Default: false.'
                          type: boolean
                        reserved:
                          description: The jobs that workers have taken and not begun. inFlight, if it is set too, includes
                            them.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        startedTotal:
                          description: A counter of the jobs that have begun.
                          type: string
                          minLength: 1
                          maxLength: 4096
                        unfinished:
                          description: The waiting and running jobs together, such as a consumer group's lag.
                          type: string
                          minLength: 1
                          maxLength: 4096
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.sigv4) || has(self.sigv4.region) || self.url.matches(r''(?i)^https?://(?:vpce-[-a-z0-9]+\.)?aps-workspaces(?:-fips)?\.((?:[a-z]{2}|eusc)(?:-[a-z]+)+-[0-9]+)\.(?:vpce\.)?(?:amazonaws\.com|api\.aws|amazonaws\.com\.cn|api\.amazonwebservices\.com\.cn|amazonaws\.eu|api\.amazonwebservices\.eu|c2s\.ic\.gov|api\.aws\.ic\.gov|sc2s\.sgov\.gov|api\.aws\.scloud|cloud\.adc-e\.uk|api\.cloud-aws\.adc-e\.uk|csp\.hci\.ic\.gov|api\.aws\.hci\.ic\.gov)(:[0-9]*)?(/|$)'')'
                        message: 'the url does not name a region: set sigv4.region'
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.username)'
                        message: 'bearerTokenSecretRef and username are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.usernameSecretRef)'
                        message: 'bearerTokenSecretRef and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.passwordSecretRef)'
                        message: 'bearerTokenSecretRef and passwordSecretRef are both set: keep one'
                      - rule: '!has(self.sigv4) || !has(self.bearerTokenSecretRef)'
                        message: 'sigv4 and bearerTokenSecretRef are both set: keep one'
                      - rule: '!has(self.sigv4) || !has(self.username)'
                        message: 'sigv4 and username are both set: keep one'
                      - rule: '!has(self.sigv4) || !has(self.usernameSecretRef)'
                        message: 'sigv4 and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.sigv4) || !has(self.passwordSecretRef)'
                        message: 'sigv4 and passwordSecretRef are both set: keep one'
                      - rule: has(self.waiting) || has(self.unfinished)
                        message: 'needs waiting or unfinished: set one, or both'
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                      - rule: '!has(self.tls) || !has(self.url) || self.url.matches(r''^(https):'')'
                        message: 'tls is set but the url is not encrypted: begin it with https://'
                    metrics:
                      description: A page in Prometheus's text format that describes the whole queue, for clusters with no
                        Prometheus.
                      type: object
                      required:
                      - url
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        bearerTokenSecretRef:
                          description: A bearer token, in place of a user name and password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        headers:
                          description: Extra headers for every request.
                          type: array
                          maxItems: 8
                          items:
                            description: An extra HTTP header, such as X-Scope-OrgID.
                            type: object
                            required:
                            - name
                            properties:
                              name:
                                description: The header's name.
                                type: string
                                minLength: 1
                                maxLength: 128
                                pattern: ^[-_A-Za-z0-9]+$
                              value:
                                description: The header's value.
                                type: string
                                maxLength: 1024
                                pattern: ^[ -~]*$
                              valueSecretRef:
                                description: The header's value, from a Secret.
                                type: object
                                required:
                                - name
                                - key
                                properties:
                                  name:
                                    description: The Secret's name.
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  key:
                                    description: The key in the Secret.
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    pattern: ^[-._a-zA-Z0-9]+$
                            x-kubernetes-validations:
                            - rule: '!(self.name.lowerAscii() in [''connection'', ''content-length'', ''host'', ''transfer-encoding'',
                                ''upgrade''])'
                              message: 'this header cannot be set: remove it'
                            - rule: '[has(self.value), has(self.valueSecretRef)].exists_one(present, present)'
                              message: needs exactly one of value, valueSecretRef
                        url:
                          description: The page's address.
                          type: string
                          maxLength: 2048
                          pattern: ^https?://[^\s#]+$
                        waiting:
                          description: The jobs that no worker has taken. It may be left out if unfinished is set.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                        inFlight:
                          description: The jobs that workers have taken and not finished.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                        arrivedTotal:
                          description: A counter of the jobs that have arrived.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                        completedTotal:
                          description: A counter of the jobs that have finished.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                        emptyIsZero:
                          description: 'Read a missing series as 0, except for a counter. Default: false.'
                          type: boolean
                        reserved:
                          description: The jobs that workers have taken and not begun. inFlight, if it is set too, includes
                            them.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                        startedTotal:
                          description: A counter of the jobs that have begun.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                        unfinished:
                          description: The waiting and running jobs together, such as a consumer group's lag.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name as the page spells it.
                              type: string
                              maxLength: 256
                              pattern: ^[A-Za-z_:][A-Za-z0-9_:]*$
                            labels:
                              description: Labels that the series must have.
                              type: object
                              maxProperties: 16
                              additionalProperties:
                                type: string
                                maxLength: 256
                            sum:
                              description: 'Add up the series that match. Otherwise several are an error. Default: false.'
                              type: boolean
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.username)'
                        message: 'bearerTokenSecretRef and username are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.usernameSecretRef)'
                        message: 'bearerTokenSecretRef and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.passwordSecretRef)'
                        message: 'bearerTokenSecretRef and passwordSecretRef are both set: keep one'
                      - rule: has(self.waiting) || has(self.unfinished)
                        message: 'needs waiting or unfinished: set one, or both'
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                      - rule: '!has(self.tls) || !has(self.url) || self.url.matches(r''^(https):'')'
                        message: 'tls is set but the url is not encrypted: begin it with https://'
                    rabbitmq:
                      description: A classic or quorum queue, read through RabbitMQ's management API. The user needs the management
                        tag.
                      type: object
                      required:
                      - queue
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        bearerTokenSecretRef:
                          description: A bearer token, in place of a user name and password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        headers:
                          description: Extra headers for every request.
                          type: array
                          maxItems: 8
                          items:
                            description: An extra HTTP header, such as X-Scope-OrgID.
                            type: object
                            required:
                            - name
                            properties:
                              name:
                                description: The header's name.
                                type: string
                                minLength: 1
                                maxLength: 128
                                pattern: ^[-_A-Za-z0-9]+$
                              value:
                                description: The header's value.
                                type: string
                                maxLength: 1024
                                pattern: ^[ -~]*$
                              valueSecretRef:
                                description: The header's value, from a Secret.
                                type: object
                                required:
                                - name
                                - key
                                properties:
                                  name:
                                    description: The Secret's name.
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                  key:
                                    description: The key in the Secret.
                                    type: string
                                    minLength: 1
                                    maxLength: 253
                                    pattern: ^[-._a-zA-Z0-9]+$
                            x-kubernetes-validations:
                            - rule: '!(self.name.lowerAscii() in [''connection'', ''content-length'', ''host'', ''transfer-encoding'',
                                ''upgrade''])'
                              message: 'this header cannot be set: remove it'
                            - rule: '[has(self.value), has(self.valueSecretRef)].exists_one(present, present)'
                              message: needs exactly one of value, valueSecretRef
                        url:
                          description: The management API's address, such as http://rabbitmq:15672, or the workers' AMQP URL
                            without credentials.
                          type: string
                          maxLength: 2048
                          pattern: ^(https?://[^\s#?]+|(amqp|amqps|pyamqp|librabbitmq)://[^\s#;]+(;(amqp|amqps|pyamqp|librabbitmq)://[^\s#;@]+)*;?)$
                        urlSecretRef:
                          description: A Secret that holds a URL as workers and KEDA write it, with credentials and ending
                            in the vhost, or several with semicolons between them.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        managementPort:
                          description: The management API's port on the host of an AMQP URL. The default is 15672, 15671 with
                            TLS, and 443 for CloudAMQP and Amazon MQ. 443 means TLS.
                          type: integer
                          minimum: 1
                          maximum: 65535
                        vhost:
                          description: The virtual host. The default is the one in urlSecretRef or in an AMQP url, or else
                            /.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        queue:
                          description: The queue's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        statisticsInterval:
                          description: 'How often the server refreshes its statistics. They trail by up to twice this; polling
                            faster gains nothing. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.username)'
                        message: 'bearerTokenSecretRef and username are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.usernameSecretRef)'
                        message: 'bearerTokenSecretRef and usernameSecretRef are both set: keep one'
                      - rule: '!has(self.bearerTokenSecretRef) || !has(self.passwordSecretRef)'
                        message: 'bearerTokenSecretRef and passwordSecretRef are both set: keep one'
                      - rule: '[has(self.url), has(self.urlSecretRef)].exists_one(present, present)'
                        message: needs exactly one of url, urlSecretRef
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                      - rule: '!has(self.tls) || !has(self.url) || self.url.matches(r''^(https|amqp|amqps|pyamqp|librabbitmq):'')'
                        message: 'tls is set but the url is not encrypted: begin it with https://'
                    sqs:
                      description: An Amazon SQS queue. It needs the permission sqs:GetQueueAttributes.
                      type: object
                      required:
                      - url
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        url:
                          description: The queue's URL. Requests go to its host.
                          type: string
                          maxLength: 2048
                          pattern: ^https?://[^\s#?]+$
                        region:
                          description: The region, if the url does not name it.
                          type: string
                          minLength: 1
                          maxLength: 32
                          pattern: ^[-a-z0-9]+$
                        credentials:
                          description: Without these the operator's own cloud identity is used, if the administrator allows
                            that.
                          type: object
                          required:
                          - accessKeyIdSecretRef
                          - secretAccessKeySecretRef
                          properties:
                            accessKeyIdSecretRef:
                              description: The key's id.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            secretAccessKeySecretRef:
                              description: The key's secret.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            sessionTokenSecretRef:
                              description: The session token of a temporary key.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: has(self.region) || self.url.matches(r'(?i)^https?://(?:(?:(?:vpce-[-a-z0-9]+\.)?sqs(?:-fips)?\.((?:[a-z]{2}|eusc)(?:-[a-z]+)+-[0-9]+)\.(?:vpce\.)?|((?:[a-z]{2}|eusc)(?:-[a-z]+)+-[0-9]+)\.queue\.)(?:amazonaws\.com|api\.aws|amazonaws\.com\.cn|api\.amazonwebservices\.com\.cn|amazonaws\.eu|api\.amazonwebservices\.eu|c2s\.ic\.gov|api\.aws\.ic\.gov|sc2s\.sgov\.gov|api\.aws\.scloud|cloud\.adc-e\.uk|api\.cloud-aws\.adc-e\.uk|csp\.hci\.ic\.gov|api\.aws\.hci\.ic\.gov)|queue\.amazonaws\.com)(:[0-9]*)?(/|$)')
                        message: 'the url does not name a region: set region'
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                      - rule: '!has(self.tls) || !has(self.url) || self.url.matches(r''^(https):'')'
                        message: 'tls is set but the url is not encrypted: begin it with https://'
                    kafka:
                      description: A consumer group's lag. To encrypt the connections set tls, which may be empty.
                      type: object
                      required:
                      - group
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        bootstrapServers:
                          description: Brokers to ask first, as host:port.
                          type: array
                          minItems: 1
                          maxItems: 16
                          items:
                            type: string
                            maxLength: 260
                            pattern: ^[^\s/?#@]+:[0-9]{1,5}$
                        bootstrapServersSecretRef:
                          description: The same from a Secret, separated by commas.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        group:
                          description: The consumer group.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        topics:
                          description: The topics that the group reads. The default is every topic for which it has committed
                            an offset.
                          type: array
                          maxItems: 32
                          items:
                            type: string
                            minLength: 1
                            maxLength: 249
                            pattern: ^[-._A-Za-z0-9]+$
                        offsetReset:
                          description: 'The consumers'' auto.offset.reset. With Latest, a partition with no committed offset
                            counts only new jobs. Default: Earliest.'
                          type: string
                          enum:
                          - Earliest
                          - Latest
                        allowNewGroup:
                          description: 'Read a group that does not exist as one that has committed nothing. Otherwise it fails
                            the reading. Default: false.'
                          type: boolean
                        isolationLevel:
                          description: 'The consumers'' isolation.level. With ReadCommitted, the records of open and aborted
                            transactions are not jobs. Default: ReadCommitted.'
                          type: string
                          enum:
                          - ReadCommitted
                          - ReadUncommitted
                        inspectBatches:
                          description: 'Fetch some of the lag, to leave out transaction markers and aborted or compacted records.
                            Needs the ACL Read. Default: true.'
                          type: boolean
                        saslMechanism:
                          description: 'How to log in, if there is a user name. Default: PLAIN.'
                          type: string
                          enum:
                          - PLAIN
                          - SCRAM-SHA-256
                          - SCRAM-SHA-512
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '[has(self.bootstrapServers), has(self.bootstrapServersSecretRef)].exists_one(present, present)'
                        message: needs exactly one of bootstrapServers, bootstrapServersSecretRef
                    nats:
                      description: A durable consumer of a JetStream stream.
                      type: object
                      required:
                      - stream
                      - consumer
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        url:
                          description: nats://host:port, or tls:// for TLS. It is the clients' port, usually 4222, and not
                            the monitoring port.
                          type: string
                          maxLength: 512
                          pattern: ^(nats|tls)://[^\s/?#,]+/?$
                        urlSecretRef:
                          description: The url from a Secret, or several with commas between them. Each may hold user:password@
                            or token@.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        stream:
                          description: The stream's name.
                          type: string
                          minLength: 1
                          maxLength: 255
                          pattern: ^[^\x00-\x20\x7f.*>/\\]+$
                        consumer:
                          description: The consumer's name.
                          type: string
                          minLength: 1
                          maxLength: 255
                          pattern: ^[^\x00-\x20\x7f.*>/\\]+$
                        domain:
                          description: The JetStream domain, if there is one.
                          type: string
                          minLength: 1
                          maxLength: 255
                          pattern: ^[^\x00-\x20\x7f.*>/\\]+$
                        tokenSecretRef:
                          description: A token, in place of a user name and password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        credentialsSecretRef:
                          description: The contents of a .creds file, or a user's NKey seed, in place of a user name and password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        inboxPrefix:
                          description: 'What the subjects of replies begin with, for a user who may not subscribe to _INBOX.>.
                            Default: _INBOX.'
                          type: string
                          maxLength: 255
                          pattern: ^[^\x00-\x20\x7f.*>]+(\.[^\x00-\x20\x7f.*>]+)*$
                        tlsFirst:
                          description: 'Begin TLS before the server''s greeting, for a server with handshake_first or behind
                            a proxy that ends TLS. Default: false.'
                          type: boolean
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '[has(self.url), has(self.urlSecretRef)].exists_one(present, present)'
                        message: needs exactly one of url, urlSecretRef
                      - rule: '[has(self.passwordSecretRef), has(self.tokenSecretRef), has(self.credentialsSecretRef)].filter(present,
                          present).size() <= 1'
                        message: needs at most one of passwordSecretRef, tokenSecretRef, credentialsSecretRef
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                    postgresql:
                      description: A query that counts jobs. It runs in a read-only transaction.
                      type: object
                      required:
                      - query
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        tls:
                          description: TLS settings. Without them, the system's authorities are trusted.
                          type: object
                          properties:
                            caSecretRef:
                              description: The authorities to trust instead, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            certSecretRef:
                              description: The client's certificate for mutual TLS, in PEM.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            keySecretRef:
                              description: The client's private key, in PEM and not encrypted.
                              type: object
                              required:
                              - name
                              - key
                              properties:
                                name:
                                  description: The Secret's name.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                                key:
                                  description: The key in the Secret.
                                  type: string
                                  minLength: 1
                                  maxLength: 253
                                  pattern: ^[-._a-zA-Z0-9]+$
                            serverName:
                              description: The name to expect in the server's certificate, if it is not the URL's host.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-.:A-Za-z0-9]+$
                            insecureSkipVerify:
                              description: 'Accept any certificate. Default: false.'
                              type: boolean
                          x-kubernetes-validations:
                          - rule: has(self.certSecretRef) == has(self.keySecretRef)
                            message: certSecretRef and keySecretRef go together
                        username:
                          description: The user's name.
                          type: string
                          minLength: 1
                          maxLength: 256
                          pattern: ^[^\r\n]*$
                        usernameSecretRef:
                          description: The user's name, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        passwordSecretRef:
                          description: The password.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        url:
                          description: postgresql://host:port/database.
                          type: string
                          maxLength: 512
                          pattern: ^postgres(ql)?://[^\s/?#,]+(/[^\s/?#]*)?$
                        urlSecretRef:
                          description: The workers' own connection string from a Secret, as a URL or as keywords. It may hold
                            the login and sslmode.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                        sslMode:
                          description: As libpq's sslmode, but verify-ca checks the server's name too. The default is verify-full
                            if tls is set, then the one in urlSecretRef, then prefer.
                          type: string
                          enum:
                          - disable
                          - prefer
                          - require
                          - verify-ca
                          - verify-full
                        query:
                          description: One SELECT that gives one row. Its columns are named waiting or unfinished, and optionally
                            in_flight, reserved, arrived_total, started_total and completed_total.
                          type: string
                          minLength: 1
                          maxLength: 8192
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                        message: 'username and usernameSecretRef are both set: keep one'
                      - rule: '[has(self.url), has(self.urlSecretRef)].exists_one(present, present)'
                        message: needs exactly one of url, urlSecretRef
                      - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                        message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                        fieldPath: .url
                    externalMetric:
                      description: Counts from the cluster's metrics adapter, in the scaler's namespace. See the chart's rbac.externalMetrics.
                      type: object
                      properties:
                        timeout:
                          description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                        waiting:
                          description: The jobs that no worker has taken. It may be left out if unfinished is set.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        inFlight:
                          description: The jobs that workers have taken and not finished.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        unfinished:
                          description: The waiting and running jobs together, such as a subscription's unacknowledged messages.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        reserved:
                          description: The jobs that workers have taken and not begun. inFlight, if it is set too, includes
                            them.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        arrivedTotal:
                          description: A counter of the jobs that have arrived. Not a rate.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        startedTotal:
                          description: A counter of the jobs that have begun.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        completedTotal:
                          description: A counter of the jobs that have finished.
                          type: object
                          required:
                          - name
                          properties:
                            name:
                              description: The metric's name.
                              type: string
                              maxLength: 253
                              pattern: ^[A-Za-z0-9_][^\x00-\x20\x7f/%?#]*$
                            selector:
                              description: 'A label selector, written as for kubectl: subscription=jobs,region in (eu,us).'
                              type: string
                              minLength: 1
                              maxLength: 1024
                              pattern: ^[ -~]+$
                        emptyIsZero:
                          description: 'Read a metric with no series as 0, except for a counter. Default: false.'
                          type: boolean
                        maxAge:
                          description: 'A value whose timestamp is older than this is stale, and counts as failed. Cloud metrics
                            are minutes late. Default: 10m.'
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                      x-kubernetes-validations:
                      - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                        message: must be at most 1m
                        fieldPath: .timeout
                      - rule: has(self.waiting) || has(self.unfinished)
                        message: 'needs waiting or unfinished: set one, or both'
                  x-kubernetes-validations:
                  - rule: '[has(self.redis), has(self.prometheus), has(self.metrics), has(self.rabbitmq), has(self.sqs), has(self.kafka),
                      has(self.nats), has(self.postgresql), has(self.externalMetric)].exists_one(present, present)'
                    message: needs exactly one of redis, prometheus, metrics, rabbitmq, sqs, kafka, nats, postgresql, externalMetric
                  - rule: '[has(self.redis), has(self.prometheus), has(self.metrics), has(self.rabbitmq), has(self.sqs), has(self.kafka),
                      has(self.nats), has(self.postgresql), has(self.externalMetric)].filter(present, present).size() <= 1'
                    message: needs at most one of redis, prometheus, metrics, rabbitmq, sqs, kafka, nats, postgresql, externalMetric
                  - rule: '!has(self.objective) || !has(self.waitingJobPerHour)'
                    message: 'objective and waitingJobPerHour are both set: keep one'
              sharing:
                description: 'How a free worker picks among queues with waiting jobs: in proportion to weight, or to weight
                  times length. Default: FixedWeights.'
                type: string
                enum:
                - FixedWeights
                - WeightTimesLength
              busyPods:
                description: A Prometheus query that shows which pods hold a job, so that scale-in removes idle ones.
                type: object
                required:
                - url
                - query
                properties:
                  timeout:
                    description: 'How long one reading may take, connecting included. At most 1m. Default: 5s.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  tls:
                    description: TLS settings. Without them, the system's authorities are trusted.
                    type: object
                    properties:
                      caSecretRef:
                        description: The authorities to trust instead, in PEM.
                        type: object
                        required:
                        - name
                        - key
                        properties:
                          name:
                            description: The Secret's name.
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          key:
                            description: The key in the Secret.
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                      certSecretRef:
                        description: The client's certificate for mutual TLS, in PEM.
                        type: object
                        required:
                        - name
                        - key
                        properties:
                          name:
                            description: The Secret's name.
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          key:
                            description: The key in the Secret.
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                      keySecretRef:
                        description: The client's private key, in PEM and not encrypted.
                        type: object
                        required:
                        - name
                        - key
                        properties:
                          name:
                            description: The Secret's name.
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                          key:
                            description: The key in the Secret.
                            type: string
                            minLength: 1
                            maxLength: 253
                            pattern: ^[-._a-zA-Z0-9]+$
                      serverName:
                        description: The name to expect in the server's certificate, if it is not the URL's host.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[-.:A-Za-z0-9]+$
                      insecureSkipVerify:
                        description: 'Accept any certificate. Default: false.'
                        type: boolean
                    x-kubernetes-validations:
                    - rule: has(self.certSecretRef) == has(self.keySecretRef)
                      message: certSecretRef and keySecretRef go together
                  username:
                    description: The user's name.
                    type: string
                    minLength: 1
                    maxLength: 256
                    pattern: ^[^\r\n]*$
                  usernameSecretRef:
                    description: The user's name, from a Secret.
                    type: object
                    required:
                    - name
                    - key
                    properties:
                      name:
                        description: The Secret's name.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      key:
                        description: The key in the Secret.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[-._a-zA-Z0-9]+$
                  passwordSecretRef:
                    description: The password.
                    type: object
                    required:
                    - name
                    - key
                    properties:
                      name:
                        description: The Secret's name.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      key:
                        description: The key in the Secret.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[-._a-zA-Z0-9]+$
                  bearerTokenSecretRef:
                    description: A bearer token, in place of a user name and password.
                    type: object
                    required:
                    - name
                    - key
                    properties:
                      name:
                        description: The Secret's name.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                      key:
                        description: The key in the Secret.
                        type: string
                        minLength: 1
                        maxLength: 253
                        pattern: ^[-._a-zA-Z0-9]+$
                  headers:
                    description: Extra headers for every request.
                    type: array
                    maxItems: 8
                    items:
                      description: An extra HTTP header, such as X-Scope-OrgID.
                      type: object
                      required:
                      - name
                      properties:
                        name:
                          description: The header's name.
                          type: string
                          minLength: 1
                          maxLength: 128
                          pattern: ^[-_A-Za-z0-9]+$
                        value:
                          description: The header's value.
                          type: string
                          maxLength: 1024
                          pattern: ^[ -~]*$
                        valueSecretRef:
                          description: The header's value, from a Secret.
                          type: object
                          required:
                          - name
                          - key
                          properties:
                            name:
                              description: The Secret's name.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                            key:
                              description: The key in the Secret.
                              type: string
                              minLength: 1
                              maxLength: 253
                              pattern: ^[-._a-zA-Z0-9]+$
                      x-kubernetes-validations:
                      - rule: '!(self.name.lowerAscii() in [''connection'', ''content-length'', ''host'', ''transfer-encoding'',
                          ''upgrade''])'
                        message: 'this header cannot be set: remove it'
                      - rule: '[has(self.value), has(self.valueSecretRef)].exists_one(present, present)'
                        message: needs exactly one of value, valueSecretRef
                  url:
                    description: The server's address, without /api/v1.
                    type: string
                    maxLength: 2048
                    pattern: ^https?://[^\s#?]+$
                  maxAge:
                    description: 'A query whose newest sample is older than this is stale, and counts as failed. Default:
                      2m.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  sigv4:
                    description: Signs each request, for Amazon's managed Prometheus. It needs the permission aps:QueryMetrics.
                    type: object
                    properties:
                      region:
                        description: The region, if the url does not name it.
                        type: string
                        minLength: 1
                        maxLength: 32
                        pattern: ^[-a-z0-9]+$
                      credentials:
                        description: Without these the operator's own cloud identity is used, if the administrator allows
                          that.
                        type: object
                        required:
                        - accessKeyIdSecretRef
                        - secretAccessKeySecretRef
                        properties:
                          accessKeyIdSecretRef:
                            description: The key's id.
                            type: object
                            required:
                            - name
                            - key
                            properties:
                              name:
                                description: The Secret's name.
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              key:
                                description: The key in the Secret.
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[-._a-zA-Z0-9]+$
                          secretAccessKeySecretRef:
                            description: The key's secret.
                            type: object
                            required:
                            - name
                            - key
                            properties:
                              name:
                                description: The Secret's name.
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              key:
                                description: The key in the Secret.
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[-._a-zA-Z0-9]+$
                          sessionTokenSecretRef:
                            description: The session token of a temporary key.
                            type: object
                            required:
                            - name
                            - key
                            properties:
                              name:
                                description: The Secret's name.
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                              key:
                                description: The key in the Secret.
                                type: string
                                minLength: 1
                                maxLength: 253
                                pattern: ^[-._a-zA-Z0-9]+$
                  query:
                    description: One series for each pod, above 0 while it is busy. A pod with no series is not taken to be
                      idle.
                    type: string
                    minLength: 1
                    maxLength: 4096
                  podLabel:
                    description: 'The label that holds the pod''s name. Default: pod.'
                    type: string
                    maxLength: 128
                    pattern: ^[A-Za-z_][A-Za-z0-9_]*$
                x-kubernetes-validations:
                - rule: '!has(self.timeout) || duration(self.timeout) <= duration(''1m'')'
                  message: must be at most 1m
                  fieldPath: .timeout
                - rule: '!has(self.sigv4) || has(self.sigv4.region) || self.url.matches(r''(?i)^https?://(?:vpce-[-a-z0-9]+\.)?aps-workspaces(?:-fips)?\.((?:[a-z]{2}|eusc)(?:-[a-z]+)+-[0-9]+)\.(?:vpce\.)?(?:amazonaws\.com|api\.aws|amazonaws\.com\.cn|api\.amazonwebservices\.com\.cn|amazonaws\.eu|api\.amazonwebservices\.eu|c2s\.ic\.gov|api\.aws\.ic\.gov|sc2s\.sgov\.gov|api\.aws\.scloud|cloud\.adc-e\.uk|api\.cloud-aws\.adc-e\.uk|csp\.hci\.ic\.gov|api\.aws\.hci\.ic\.gov)(:[0-9]*)?(/|$)'')'
                  message: 'the url does not name a region: set sigv4.region'
                - rule: '!has(self.username) || !has(self.usernameSecretRef)'
                  message: 'username and usernameSecretRef are both set: keep one'
                - rule: '!has(self.bearerTokenSecretRef) || !has(self.username)'
                  message: 'bearerTokenSecretRef and username are both set: keep one'
                - rule: '!has(self.bearerTokenSecretRef) || !has(self.usernameSecretRef)'
                  message: 'bearerTokenSecretRef and usernameSecretRef are both set: keep one'
                - rule: '!has(self.bearerTokenSecretRef) || !has(self.passwordSecretRef)'
                  message: 'bearerTokenSecretRef and passwordSecretRef are both set: keep one'
                - rule: '!has(self.sigv4) || !has(self.bearerTokenSecretRef)'
                  message: 'sigv4 and bearerTokenSecretRef are both set: keep one'
                - rule: '!has(self.sigv4) || !has(self.username)'
                  message: 'sigv4 and username are both set: keep one'
                - rule: '!has(self.sigv4) || !has(self.usernameSecretRef)'
                  message: 'sigv4 and usernameSecretRef are both set: keep one'
                - rule: '!has(self.sigv4) || !has(self.passwordSecretRef)'
                  message: 'sigv4 and passwordSecretRef are both set: keep one'
                - rule: '!has(self.url) || !self.url.matches(''^[a-z+]+://[^/?#]*@'')'
                  message: 'must hold no user name or password: keep them in a Secret, and refer to it'
                  fieldPath: .url
                - rule: '!has(self.tls) || !has(self.url) || self.url.matches(r''^(https):'')'
                  message: 'tls is set but the url is not encrypted: begin it with https://'
              workload:
                description: First guesses about the workers. Measurements take over where the source allows.
                type: object
                required:
                - serviceTime
                properties:
                  serviceTime:
                    description: The mean time that one job takes.
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  startupTime:
                    description: 'The time from ordering a replica until it takes jobs. Default: 30s.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('0s')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 0s to 8760h, written like 1500ms, 90s or 1h30m
                  concurrency:
                    description: 'The number of jobs that one replica runs at once. Default: 1.'
                    type: integer
                    minimum: 1
                    maximum: 10000
                  acknowledge:
                    description: When a worker acknowledges a job. Celery's default is BeforeJob. Left out, it is found from
                      the readings.
                    type: string
                    enum:
                    - BeforeJob
                    - AfterJob
                  infer:
                    description: 'Whether to find out from the readings what they mean and what the workers can do. If false,
                      they are trusted. Default: true.'
                    type: boolean
              costs:
                description: Prices in any one currency. Only their ratios affect the thresholds.
                type: object
                properties:
                  replicaPerHour:
                    description: 'What one replica costs per hour, starting and draining included. Default: 1.'
                    type: number
                    minimum: 1.0e-09
                    maximum: 1000000000000.0
                    x-kubernetes-validations:
                    - rule: self > 0.0
                      message: must be above 0
                  waitingJobPerHour:
                    description: What one job waiting for an hour costs. With neither this nor an objective, it equals replicaPerHour.
                    type: number
                    minimum: 1.0e-09
                    maximum: 1000000000000.0
                    x-kubernetes-validations:
                    - rule: self > 0.0
                      message: must be above 0
                  replicaStart:
                    description: What starting a replica costs, beyond paying for it while it starts. Left out, it is the
                      price of a replica for 2 minutes, or for ten times startupTime plus pollInterval if that is shorter.
                      0 makes starts free.
                    type: number
                    minimum: 0
                    maximum: 1000000000000.0
                  replicaStop:
                    description: 'What stopping a replica costs. Default: 0.'
                    type: number
                    minimum: 0
                    maximum: 1000000000000.0
                  standbyPerHour:
                    description: 'What each replica below maxReplicas costs per hour while it is off, such as reserved capacity.
                      Default: 0.'
                    type: number
                    minimum: 0
                    maximum: 1000000000000.0
                  lostJob:
                    description: 'What a job turned away from a full queue costs. It counts only with policy.shiftedN.capacity.
                      Default: 0.'
                    type: number
                    minimum: 0
                    maximum: 1000000000000.0
                x-kubernetes-validations:
                - rule: self.?standbyPerHour.orValue(0.0) < self.?replicaPerHour.orValue(1.0)
                  message: must be below replicaPerHour, or scaling in saves nothing
                  fieldPath: .standbyPerHour
              objective:
                description: 'A waiting-time goal, in place of a waiting price: the cheapest plan that meets it is used.'
                type: object
                required:
                - wait
                properties:
                  wait:
                    description: How long a job may wait before a worker takes it.
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  percentile:
                    description: 'The percentage of jobs that must wait no longer. Default: 95.'
                    type: number
                    minimum: 1
                    maximum: 99.99
              policy:
                description: The scaling rule.
                type: object
                properties:
                  type:
                    description: 'MultiThreshold is a ladder of up and down thresholds. ShiftedN switches between two fleet
                      sizes. Default: MultiThreshold.'
                    type: string
                    enum:
                    - MultiThreshold
                    - ShiftedN
                  multiThreshold:
                    description: Pins the ladder by hand.
                    type: object
                    required:
                    - steps
                    properties:
                      steps:
                        description: The steps, with both waiting and replicas rising from each to the next.
                        type: array
                        minItems: 1
                        maxItems: 100
                        items:
                          description: One step of a pinned ladder.
                          type: object
                          required:
                          - waiting
                          - replicas
                          properties:
                            waiting:
                              description: The step is taken once at least this many jobs wait.
                              type: integer
                              minimum: 1
                              maximum: 1000000000
                            replicas:
                              description: The fleet that the step orders.
                              type: integer
                              minimum: 1
                              maximum: 10000
                      idleTime:
                        description: 'How long a replica stays idle before it is removed. Default: 1m.'
                        type: string
                        maxLength: 32
                        pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                        x-kubernetes-validations:
                        - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('0s')
                            && duration(self) <= duration('8760h')
                          message: must be a duration from 0s to 8760h, written like 1500ms, 90s or 1h30m
                    x-kubernetes-validations:
                    - rule: '[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26,
                        27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51,
                        52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76,
                        77, 78, 79, 80, 81, 82, 83, 84, 85, 86, 87, 88, 89, 90, 91, 92, 93, 94, 95, 96, 97, 98, 99].all(i,
                        i >= size(self.steps) || self.steps[i - 1].waiting < self.steps[i].waiting)'
                      message: each step must have more waiting than the one before
                      fieldPath: .steps
                    - rule: '[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26,
                        27, 28, 29, 30, 31, 32, 33, 34, 35, 36, 37, 38, 39, 40, 41, 42, 43, 44, 45, 46, 47, 48, 49, 50, 51,
                        52, 53, 54, 55, 56, 57, 58, 59, 60, 61, 62, 63, 64, 65, 66, 67, 68, 69, 70, 71, 72, 73, 74, 75, 76,
                        77, 78, 79, 80, 81, 82, 83, 84, 85, 86, 87, 88, 89, 90, 91, 92, 93, 94, 95, 96, 97, 98, 99].all(i,
                        i >= size(self.steps) || self.steps[i - 1].replicas < self.steps[i].replicas)'
                      message: each step must have more replicas than the one before
                      fieldPath: .steps
                  shiftedN:
                    description: Settings for ShiftedN.
                    type: object
                    properties:
                      alwaysOn:
                        description: L. The optimiser picks it unless it is set.
                        type: integer
                        minimum: 0
                        maximum: 10000
                      threshold:
                        description: N, in jobs present. The optimiser picks it unless it is set.
                        type: integer
                        minimum: 1
                        maximum: 1000000
                      upperReplicas:
                        description: M. The optimiser picks it unless it is set, and then goes beyond it for a large backlog.
                          With threshold set, or a method other than Exact, the default is maxReplicas. Only maxWait takes
                          the fleet above a value that is set.
                        type: integer
                        minimum: 1
                        maximum: 10000
                      method:
                        description: 'How N is found. Exact allows for the start-up time. Instant is the exact optimum of
                          Saffer''s model, which has none. ClosedForm uses his formulas where their conditions hold, and Exact
                          elsewhere. Default: Exact.'
                        type: string
                        enum:
                        - Exact
                        - Instant
                        - ClosedForm
                      capacity:
                        description: The most jobs that the queue and the workers hold together, if the broker turns further
                          ones away.
                        type: integer
                        minimum: 1
                        maximum: 1000000
                x-kubernetes-validations:
                - rule: '!has(self.shiftedN) || self.?type.orValue('''') == ''ShiftedN'''
                  message: 'shiftedN is set but type is MultiThreshold: set type: ShiftedN, or remove the block'
                - rule: '!has(self.multiThreshold) || self.?type.orValue('''') != ''ShiftedN'''
                  message: 'multiThreshold is set but type is ShiftedN: change the type, or remove the block'
              maxWait:
                description: 'No threshold strands a job for longer: replicas are added in time for it, up to maxReplicas.
                  Default: 10m.'
                type: string
                maxLength: 32
                pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                x-kubernetes-validations:
                - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms') &&
                    duration(self) <= duration('8760h')
                  message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
              fallback:
                description: What to do when the queue cannot be read. Without it, the fleet is held as it is.
                type: object
                required:
                - replicas
                properties:
                  after:
                    description: 'How long readings must have failed. Default: 2m.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('0s')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 0s to 8760h, written like 1500ms, 90s or 1h30m
                  replicas:
                    description: The fleet grows to this size. A larger fleet is kept.
                    type: integer
                    minimum: 0
                    maximum: 10000
              scaleIn:
                description: Limits on removing replicas. They hold for the last replica as for any other.
                type: object
                properties:
                  delay:
                    description: 'A replica is removed only when it has not been wanted for this long. Default: 0s.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('0s')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 0s to 8760h, written like 1500ms, 90s or 1h30m
                  maxStep:
                    description: The most replicas to remove in one step.
                    type: integer
                    minimum: 1
                    maximum: 10000
                  period:
                    description: The least time between two steps. The default is the delay.
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('0s')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 0s to 8760h, written like 1500ms, 90s or 1h30m
              maintenance:
                description: Visits every pod in its idle moments, a batch at a time, by the working-vacation rules.
                type: object
                required:
                - windows
                properties:
                  windows:
                    description: When maintenance runs. Windows that overlap count as one.
                    type: array
                    minItems: 1
                    maxItems: 16
                    items:
                      description: A recurring period in which maintenance may start.
                      type: object
                      required:
                      - schedule
                      - duration
                      properties:
                        schedule:
                          description: 'When the window opens, written as for a CronJob: five cron fields, or a macro such
                            as @daily.'
                          type: string
                          maxLength: 128
                        duration:
                          description: How long it stays open, in elapsed time.
                          type: string
                          maxLength: 32
                          pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                          x-kubernetes-validations:
                          - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1s')
                              && duration(self) <= duration('8760h')
                            message: must be a duration from 1s to 8760h, written like 1500ms, 90s or 1h30m
                        timeZone:
                          description: 'The IANA time zone of the schedule. Default: UTC.'
                          type: string
                          minLength: 1
                          maxLength: 64
                      x-kubernetes-validations:
                      - rule: '!self.schedule.contains(''TZ='')'
                        message: 'cannot hold a time zone: remove TZ= or CRON_TZ=, and set timeZone'
                        fieldPath: .schedule
                      - rule: self.schedule.matches(r'TZ=|^\s*@|^\s*\S+(\s+\S+){4}\s*$')
                        message: 'needs five fields: write minute, hour, day of month, month and day of week, such as "0 2
                          * * 0", or a macro such as @daily'
                        fieldPath: .schedule
                      - rule: '!has(self.timeZone) || timestamp(''2000-01-01T00:00:00Z'').getHours(self.timeZone) >= 0'
                        message: timeZone must be an IANA name such as Europe/Berlin or UTC
                  action:
                    description: 'Evict recycles the pods. Job runs a Job from cronJob. Label marks the pods until the mark
                      is removed. Default: Evict.'
                    type: string
                    enum:
                    - Evict
                    - Job
                    - Label
                  cronJob:
                    description: 'For the Job action: a CronJob of this namespace, annotated queuescaler.dev/allow-maintenance:
                      "true".'
                    type: string
                    minLength: 1
                    maxLength: 253
                    pattern: ^[a-z0-9]([-a-z0-9.]*[a-z0-9])?$
                  batchSize:
                    description: d, the number of replicas that go on vacation together. The optimiser picks it unless it
                      is set.
                    type: integer
                    minimum: 1
                    maximum: 10000
                  extraWait:
                    description: 'The budget: how much maintenance may add to the mean wait of a job. Default: 10s.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  vacationTime:
                    description: How long one batch is expected to be away. The default is workload.startupTime for Evict,
                      and 1m otherwise.
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  speed:
                    description: 'The fraction of its speed at which a replica works while on vacation. It is always 0 for
                      Evict. Default: 0.'
                    type: number
                    minimum: 0
                    maximum: 1
                  timeout:
                    description: 'The longest vacation, and the longest wait for new pods. After it a Label is taken off,
                      and anything else has failed. Default: 15m.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1ms')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 1ms to 8760h, written like 1500ms, 90s or 1h30m
                  repeat:
                    description: 'Keep taking vacations until the window closes, instead of visiting each pod once. Default:
                      false.'
                    type: boolean
                  extraReplicas:
                    description: The most replicas that a round may add, within maxReplicas. Evict adds them before it takes
                      a pod, and the other actions only when they need them. The default is one batch.
                    type: integer
                    minimum: 0
                    maximum: 10000
                  maxUnavailable:
                    description: 'How far a round may take the ready pods below the fleet: a number, or a percentage that
                      is rounded down. The default is 25%, but at least 1 and at least batchSize, and unless batchSize is
                      set the last pod is not evicted.'
                    x-kubernetes-int-or-string: true
                    minimum: 0
                    maximum: 10000
                    pattern: ^(100|[0-9]{1,2})%$
                  ignoreDoNotDisrupt:
                    description: 'Also evict pods whose annotations ask Karpenter, the cluster autoscaler or the descheduler
                      to leave them. Default: false.'
                    type: boolean
                x-kubernetes-validations:
                - rule: self.?action.orValue('Evict') != 'Job' || has(self.cronJob)
                  message: 'the Job action needs cronJob: name the CronJob to run'
                - rule: self.?action.orValue('Evict') == 'Job' || !has(self.cronJob)
                  message: 'cronJob is set: set action: Job, or remove cronJob'
                - rule: self.?action.orValue('Evict') != 'Evict' || self.?speed.orValue(0.0) == 0.0
                  message: 'an evicted pod does no work: remove speed, or use the Job or Label action'
              scaleOut:
                description: Limits on adding replicas. They overrule maxWait, and give way to minReplicas and fallback.
                type: object
                properties:
                  maxStep:
                    description: The most replicas to add in one step.
                    type: integer
                    minimum: 1
                    maximum: 10000
                  period:
                    description: 'The least time between two steps. A fleet at zero does not wait for it. Default: 0s.'
                    type: string
                    maxLength: 32
                    pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                    x-kubernetes-validations:
                    - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('0s')
                        && duration(self) <= duration('8760h')
                      message: must be a duration from 0s to 8760h, written like 1500ms, 90s or 1h30m
              forecast:
                description: Learns the load that comes by the clock, and orders replicas ahead for it where that pays.
                type: object
                properties:
                  enabled:
                    description: The default is true, unless the policy's thresholds are pinned by hand. False also forgets
                      what was learnt.
                    type: boolean
                  timeZone:
                    description: 'The IANA time zone that the load keeps to, so that daily and weekly patterns follow its
                      clock changes. Default: UTC.'
                    type: string
                    minLength: 1
                    maxLength: 64
                  initialState:
                    description: The line that plan or replay wrote with --save-state. It replaces what was learnt, once for
                      each new value.
                    type: string
                    maxLength: 32768
                x-kubernetes-validations:
                - rule: '!has(self.timeZone) || timestamp(''2000-01-01T00:00:00Z'').getHours(self.timeZone) >= 0'
                  message: timeZone must be an IANA name such as Europe/Berlin or UTC
              schedules:
                description: Minimum fleets for times that you know. Where windows overlap, the largest holds.
                type: array
                maxItems: 16
                items:
                  description: A recurring window with a minimum number of replicas.
                  type: object
                  required:
                  - schedule
                  - duration
                  - minReplicas
                  properties:
                    schedule:
                      description: 'When the window opens, written as for a CronJob: five cron fields, or a macro such as
                        @daily.'
                      type: string
                      maxLength: 128
                    duration:
                      description: How long it stays open, in elapsed time.
                      type: string
                      maxLength: 32
                      pattern: ^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$
                      x-kubernetes-validations:
                      - rule: self.matches(r'^(([0-9]+(\.[0-9]+)?)(ns|us|ms|s|m|h))+$') && duration(self) >= duration('1s')
                          && duration(self) <= duration('8760h')
                        message: must be a duration from 1s to 8760h, written like 1500ms, 90s or 1h30m
                    timeZone:
                      description: 'The IANA time zone of the schedule. Default: UTC.'
                      type: string
                      minLength: 1
                      maxLength: 64
                    minReplicas:
                      description: The smallest fleet while the window is open. It is ordered early, so as to be ready when
                        the window opens.
                      type: integer
                      minimum: 0
                      maximum: 10000
                  x-kubernetes-validations:
                  - rule: '!self.schedule.contains(''TZ='')'
                    message: 'cannot hold a time zone: remove TZ= or CRON_TZ=, and set timeZone'
                    fieldPath: .schedule
                  - rule: self.schedule.matches(r'TZ=|^\s*@|^\s*\S+(\s+\S+){4}\s*$')
                    message: 'needs five fields: write minute, hour, day of month, month and day of week, such as "0 2 * *
                      0", or a macro such as @daily'
                    fieldPath: .schedule
                  - rule: '!has(self.timeZone) || timestamp(''2000-01-01T00:00:00Z'').getHours(self.timeZone) >= 0'
                    message: timeZone must be an IANA name such as Europe/Berlin or UTC
            x-kubernetes-validations:
            - rule: has(self.queues) && size(self.queues) > 0
              message: needs at least one queue to read
              fieldPath: .queues
            - rule: '!has(self.queues) || self.queues.all(a, self.queues.exists_one(b, (has(a.name) ? a.name : ''default'')
                == (has(b.name) ? b.name : ''default'')))'
              message: 'two queues have the same name: give each a name of its own'
              fieldPath: .queues
            - rule: self.?minReplicas.orValue(0) <= self.maxReplicas
              message: 'is above maxReplicas: lower it, or raise maxReplicas'
              fieldPath: .minReplicas
            - rule: self.?fallback.replicas.orValue(0) <= self.maxReplicas
              message: 'is above maxReplicas: lower it, or raise maxReplicas'
              fieldPath: .fallback.replicas
            - rule: self.?policy.shiftedN.alwaysOn.orValue(0) <= self.maxReplicas
              message: 'is above maxReplicas: lower it, or raise maxReplicas'
              fieldPath: .policy.shiftedN.alwaysOn
            - rule: self.?policy.shiftedN.upperReplicas.orValue(0) <= self.maxReplicas
              message: 'is above maxReplicas: lower it, or raise maxReplicas'
              fieldPath: .policy.shiftedN.upperReplicas
            - rule: self.?maintenance.batchSize.orValue(0) <= self.maxReplicas
              message: 'is above maxReplicas: lower it, or raise maxReplicas'
              fieldPath: .maintenance.batchSize
            - rule: '!has(self.schedules) || self.schedules.all(each, each.minReplicas <= self.maxReplicas)'
              message: 'a schedule''s minReplicas is above maxReplicas: lower it, or raise maxReplicas'
              fieldPath: .schedules
            - rule: '!self.?policy.multiThreshold.hasValue() || self.policy.multiThreshold.steps.all(step, step.replicas <=
                self.maxReplicas)'
              message: 'a step''s replicas are above maxReplicas: lower them, or raise maxReplicas'
              fieldPath: .policy.multiThreshold.steps
            - rule: '!self.?policy.shiftedN.hasValue() || self.policy.shiftedN.?alwaysOn.orValue(self.?minReplicas.orValue(0))
                >= self.?minReplicas.orValue(0)'
              message: must be at least minReplicas
              fieldPath: .policy.shiftedN.alwaysOn
            - rule: '!self.?policy.shiftedN.upperReplicas.hasValue() || self.policy.shiftedN.upperReplicas >= self.policy.shiftedN.?alwaysOn.orValue(self.?minReplicas.orValue(0))'
              message: must be at least the always-on replicas
              fieldPath: .policy.shiftedN.upperReplicas
            - rule: '!self.?policy.shiftedN.threshold.hasValue() || self.policy.shiftedN.threshold > self.policy.shiftedN.?alwaysOn.orValue(self.?minReplicas.orValue(0))
                * self.workload.?concurrency.orValue(1)'
              message: must be above the jobs that always-on replicas hold
              fieldPath: .policy.shiftedN.threshold
            - rule: '!self.?policy.shiftedN.capacity.hasValue() || self.policy.shiftedN.capacity >= [self.maxReplicas * self.workload.?concurrency.orValue(1),
                self.policy.shiftedN.?threshold.orValue(0)].max()'
              message: must be at least the threshold, and a full fleet's jobs
              fieldPath: .policy.shiftedN.capacity
            - rule: '!has(self.objective) || !self.?costs.waitingJobPerHour.hasValue()'
              message: 'objective and costs.waitingJobPerHour are both set: keep one'
          status:
            description: What the scaler is doing, and why. It is written on change, so its figures can trail those in /metrics.
            type: object
            properties:
              atAGlance:
                description: 'For people: what is wrong, the latest decision, the fleet and the jobs. The wording may change.'
                type: array
                items:
                  type: string
              lastUpdateTime:
                description: When the operator last wrote this status.
                type: string
                format: date-time
              observedGeneration:
                description: The generation of the spec that this status is about.
                type: integer
              replicas:
                description: The target's spec.replicas.
                type: integer
              readyReplicas:
                description: The target's replicas that are ready.
                type: integer
              reading:
                description: The jobs in all queues together. A field that is left out is unknown.
                type: object
                properties:
                  waiting:
                    description: Jobs that no worker has taken.
                    type: number
                  inFlight:
                    description: Jobs that workers hold.
                    type: number
                  reserved:
                    description: Jobs that workers have taken and not begun.
                    type: number
                  startedTotal:
                    description: The source's counter of jobs begun.
                    type: number
                  unfinished:
                    description: Waiting and running jobs together.
                    type: number
              estimates:
                description: The estimated load.
                type: object
                properties:
                  arrivalRate:
                    description: Jobs per second.
                    type: number
                  arrivalRateOrigin:
                    description: Initial after too few readings; then measured from a counter, or with none inferred from
                      the queue's depth.
                    type: string
                  dispersion:
                    description: 'Burstiness: variance over mean of the number of arrivals, which is 1 for a Poisson stream.'
                    type: number
                  serviceSeconds:
                    description: The mean time that one job takes.
                    type: number
                  serviceOrigin:
                    description: Whether serviceSeconds is the spec's guess or a measurement.
                    type: string
                  startupSeconds:
                    description: The time from ordering a replica until it takes jobs.
                    type: number
                  startupOrigin:
                    description: Whether startupSeconds is the spec's guess or a measurement.
                    type: string
                  observedWaitSeconds:
                    description: The recent mean wait that the readings imply.
                    type: number
              thresholds:
                description: The thresholds in force.
                type: object
                properties:
                  upAt:
                    description: The current fleet grows at this many jobs.
                    type: number
                  downAt:
                    description: The current fleet shrinks at this many jobs.
                    type: number
                  counts:
                    description: Whether thresholds count all jobs present, or only those that wait.
                    type: string
                  ladder:
                    description: The rungs nearest to the current fleet.
                    type: array
                    items:
                      description: The thresholds for one size of fleet.
                      type: object
                      properties:
                        replicas:
                          description: The size of the fleet.
                          type: integer
                        upAt:
                          description: It grows at this many jobs or more.
                          type: integer
                        upTo:
                          description: The size that it grows to.
                          type: integer
                        downAt:
                          description: It shrinks at this many jobs or fewer.
                          type: integer
                        downTo:
                          description: The size that it shrinks to.
                          type: integer
                  notes:
                    description: Anything else to know about the plan.
                    type: array
                    items:
                      type: string
                  shiftedN:
                    description: The three values of the ShiftedN policy, whether pinned or computed.
                    type: object
                    properties:
                      alwaysOn:
                        description: L.
                        type: integer
                      threshold:
                        description: N, in jobs present.
                        type: integer
                      upperReplicas:
                        description: M. A backlog can take the fleet above a computed M.
                        type: integer
              prediction:
                description: What the thresholds should achieve if the load stays as it is.
                type: object
                properties:
                  meanWaitSeconds:
                    description: The mean wait of a job.
                    type: number
                  p95WaitSeconds:
                    description: The wait that 95% of jobs stay within.
                    type: number
                  replicas:
                    description: The mean fleet, with starting and draining replicas.
                    type: number
                  startsPerHour:
                    description: How often a replica is started.
                    type: number
                  costPerHour:
                    description: The total cost, in the currency of spec.costs.
                    type: number
              queues:
                description: Figures for each queue, where there are several.
                type: array
                items:
                  description: One of several queues.
                  type: object
                  properties:
                    name:
                      description: The queue's name.
                      type: string
                    waiting:
                      description: Jobs that no worker has taken.
                      type: number
                    inFlight:
                      description: Jobs that workers hold.
                      type: number
                    arrivalRate:
                      description: Jobs per second.
                      type: number
                    meanWaitSeconds:
                      description: The predicted mean wait.
                      type: number
                    p95WaitSeconds:
                      description: The predicted wait that 95% of jobs stay within.
                      type: number
                    reserved:
                      description: Jobs that workers have taken and not begun.
                      type: number
                    startedTotal:
                      description: The source's counter of jobs begun.
                      type: number
                    unfinished:
                      description: Waiting and running jobs together.
                      type: number
              decision:
                description: The latest decision. In DryRun it is a recommendation.
                type: object
                properties:
                  time:
                    description: When it was taken.
                    type: string
                    format: date-time
                  replicas:
                    description: The fleet that it asks for.
                    type: integer
                  reason:
                    description: Why, as one stable word.
                    type: string
                  message:
                    description: Why, as a sentence with the numbers behind it.
                    type: string
              lastScale:
                description: The latest decision that changed the target.
                type: object
                properties:
                  time:
                    description: When it was taken.
                    type: string
                    format: date-time
                  replicas:
                    description: The fleet that it asks for.
                    type: integer
                  reason:
                    description: Why, as one stable word.
                    type: string
                  message:
                    description: Why, as a sentence with the numbers behind it.
                    type: string
              maintenance:
                description: The current or last round of maintenance.
                type: object
                properties:
                  phase:
                    description: Scheduled, WaitingForPods, WaitingForIdle, WaitingForBacklog, OnVacation, Complete, Unfinished
                      or Failed.
                    type: string
                  message:
                    description: The phase as a sentence.
                    type: string
                  batchSize:
                    description: The number of replicas that go on vacation together.
                    type: integer
                  batch:
                    description: The pods on vacation now.
                    type: array
                    items:
                      type: string
                  visited:
                    description: Pods that have been visited in this round.
                    type: integer
                  remaining:
                    description: Pods that are still to be visited.
                    type: integer
                  windowEnd:
                    description: When the open window closes.
                    type: string
                    format: date-time
                  nextWindow:
                    description: When the next window opens.
                    type: string
                    format: date-time
                  predictedFinish:
                    description: When the round is expected to end.
                    type: string
                    format: date-time
                  minReady:
                    description: 'The floor: the fewest ready pods that the round leaves.'
                    type: integer
                  addedReplicas:
                    description: The replicas that the round has added.
                    type: integer
                  skipped:
                    description: Pods that are left alone because an annotation asks for that, up to 20 of them.
                    type: array
                    items:
                      type: string
              conditions:
                description: The scaler's health. Ready sums it up.
                type: array
                items:
                  description: One aspect of the scaler's health.
                  type: object
                  properties:
                    type:
                      description: Which aspect.
                      type: string
                    status:
                      description: Whether it holds.
                      type: string
                    reason:
                      description: Why, as one stable word.
                      type: string
                    message:
                      description: Why, as a sentence.
                      type: string
                    lastTransitionTime:
                      description: When status last changed.
                      type: string
                      format: date-time
                    observedGeneration:
                      description: The generation of the spec that it is about.
                      type: integer
              record:
                description: What the operator needs to carry on after a restart or a takeover. Its format is private.
                type: string
              workload:
                description: What the spec says of the workers and the source, beside what the readings show.
                type: object
                properties:
                  serviceSeconds:
                    description: The mean time that one job takes.
                    type: object
                    properties:
                      declared:
                        description: The spec's value.
                        type: number
                      measured:
                        description: Left out while the readings show nothing else.
                        type: number
                  startupSeconds:
                    description: The time from ordering a replica until it takes jobs.
                    type: object
                    properties:
                      declared:
                        description: The spec's value.
                        type: number
                      measured:
                        description: Left out while the readings show nothing else.
                        type: number
                  concurrency:
                    description: The jobs that one replica runs at once.
                    type: object
                    properties:
                      declared:
                        description: The spec's value.
                        type: number
                      measured:
                        description: Left out while the readings show nothing else.
                        type: number
                  acknowledge:
                    description: When a worker acknowledges a job.
                    type: object
                    properties:
                      declared:
                        description: spec.workload.acknowledge.
                        type: string
                      measured:
                        description: Set while the readings show that running jobs are hidden.
                        type: string
                  usefulReplicas:
                    description: maxReplicas, beside the fleet beyond which no more jobs are finished.
                    type: object
                    properties:
                      declared:
                        description: The spec's value.
                        type: number
                      measured:
                        description: Left out while the readings show nothing else.
                        type: number
                  refreshSeconds:
                    description: pollInterval, beside the time between two updates of the source.
                    type: object
                    properties:
                      declared:
                        description: The spec's value.
                        type: number
                      measured:
                        description: Left out while the readings show nothing else.
                        type: number
                  messagesNotTaken:
                    description: Waiting messages that no worker takes.
                    type: number
                  heldJobsNotRunning:
                    description: Jobs in flight that do not run.
                    type: number
              forecast:
                description: The load that is expected. It is left out while the forecast is off.
                type: object
                properties:
                  batches:
                    description: The soonest first.
                    type: array
                    items:
                      description: The next batch of a series that comes by the clock.
                      type: object
                      properties:
                        time:
                          description: When it is expected.
                          type: string
                          format: date-time
                        periodSeconds:
                          description: The time between two batches.
                          type: number
                        jobs:
                          description: Its usual size.
                          type: number
                        trust:
                          description: The share of the recent times that it came when it was expected. Nothing is ordered
                            at 0.5 or less.
                          type: number
                        replicas:
                          description: The replicas to be ordered for it, beyond those that other jobs keep busy.
                          type: integer
                        orderTime:
                          description: When they are ordered.
                          type: string
                          format: date-time
                  shapeTrust:
                    description: The share of the recent changes of the arrival rate that its daily or weekly shape foretold.
                    type: number
                  arrivalRate:
                    description: By that shape, the jobs per second one start-up from now. Left out until shapeTrust is above
                      0.7.
                    type: number
              schedule:
                description: The window of spec.schedules that sets the smallest fleet now, or else the next to open.
                type: object
                properties:
                  minReplicas:
                    description: Its smallest fleet.
                    type: integer
                  opens:
                    description: When it opens. Left out while it is open.
                    type: string
                    format: date-time
                  closes:
                    description: While it is open, when it closes.
                    type: string
                    format: date-time
