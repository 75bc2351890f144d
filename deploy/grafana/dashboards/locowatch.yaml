apiVersion: 1
providers:
  - name: Locowatch
    type: file
    folder: Locowatch
    folderUid: locowatch
    options:
      path: /etc/grafana/locowatch
