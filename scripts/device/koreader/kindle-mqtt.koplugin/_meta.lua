return {
  fullname = "kindle-mqtt",
  description = "Tells the kindle-mqtt service what is being read, shows its messages and obeys its commands.",
}
