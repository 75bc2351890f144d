apiVersion: 1
datasources:
  - name: Locowatch
    uid: locowatch-influxdb
    type: influxdb
    access: proxy
    url: http://influxdb:8086
    isDefault: true
    user: grafana
    jsonData:
      dbName: locowatch
      httpMode: POST
    secureJsonData:
      password: $INFLUXDB_READER_PASSWORD
