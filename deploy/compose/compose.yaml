# Made by `cochannel deploy`. Build the images with `make images`, then from this folder:
#   docker compose up --exit-code-from central
#   docker stack deploy --compose-file compose.yaml cochannel
# Each run is written to a new folder in runs/.
version: '3.8'
services:
  broker:
    image: ${COCHANNEL_BROKER_IMAGE:-eclipse-mosquitto:2}
    command: [mosquitto, -c, /run/secrets/mosquitto.conf]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: broker-mosquitto.conf, target: mosquitto.conf}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    working_dir: /run/secrets
  central:
    image: ${COCHANNEL_CENTRAL_IMAGE:-cochannel-central}
    command: [central, --config, /run/secrets/central.toml, --runs, /runs]
    user: ${COCHANNEL_USER:-1000:1000}
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: central.toml, target: central.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: none}
      placement:
        constraints: [node.role == manager]
    depends_on: [broker]
    volumes: ['./runs:/runs']
    stop_grace_period: 30s
  cells-01:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-01.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-01.toml, target: cells-01.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-02:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-02.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-02.toml, target: cells-02.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-03:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-03.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-03.toml, target: cells-03.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-04:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-04.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-04.toml, target: cells-04.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-05:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-05.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-05.toml, target: cells-05.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-06:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-06.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-06.toml, target: cells-06.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-07:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-07.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-07.toml, target: cells-07.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-08:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-08.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-08.toml, target: cells-08.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-09:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-09.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-09.toml, target: cells-09.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-10:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-10.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-10.toml, target: cells-10.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-11:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-11.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-11.toml, target: cells-11.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
  cells-12:
    image: ${COCHANNEL_CELL_IMAGE:-cochannel-cell}
    command: [agent, --config, /run/secrets/cells-12.toml]
    user: 10001:10001
    read_only: true
    cap_drop: [ALL]
    networks: [site-a]
    secrets:
    - {source: cells-12.toml, target: cells-12.toml}
    deploy:
      endpoint_mode: dnsrr
      restart_policy: {condition: on-failure}
    depends_on: [broker]
networks:
  site-a: {internal: true}
secrets:
  broker-mosquitto.conf: {file: ./broker/mosquitto.conf}
  central.toml: {file: ./agents/central.toml}
  cells-01.toml: {file: ./agents/cells-01.toml}
  cells-02.toml: {file: ./agents/cells-02.toml}
  cells-03.toml: {file: ./agents/cells-03.toml}
  cells-04.toml: {file: ./agents/cells-04.toml}
  cells-05.toml: {file: ./agents/cells-05.toml}
  cells-06.toml: {file: ./agents/cells-06.toml}
  cells-07.toml: {file: ./agents/cells-07.toml}
  cells-08.toml: {file: ./agents/cells-08.toml}
  cells-09.toml: {file: ./agents/cells-09.toml}
  cells-10.toml: {file: ./agents/cells-10.toml}
  cells-11.toml: {file: ./agents/cells-11.toml}
  cells-12.toml: {file: ./agents/cells-12.toml}
