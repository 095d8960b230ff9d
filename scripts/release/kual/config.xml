<?xml version="1.0" encoding="UTF-8"?>
<extension>
  <information>
    <name>kindle-mqtt-setup</name>
    <version>1</version>
    <author>kindle-mqtt</author>
    <id>kindle-mqtt-setup</id>
  </information>
  <menus>
    <menu type="json" dynamic="true">menu.json</menu>
  </menus>
</extension>
