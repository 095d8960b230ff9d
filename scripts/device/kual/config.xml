<?xml version="1.0" encoding="UTF-8"?>
<extension>
  <information>
    <name>kindle-mqtt</name>
    <version>1</version>
    <author>kindle-mqtt</author>
    <id>kindle-mqtt</id>
  </information>
  <menus>
    <menu type="json" dynamic="true">menu.json</menu>
  </menus>
</extension>
