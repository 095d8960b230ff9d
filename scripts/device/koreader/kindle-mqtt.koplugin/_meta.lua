return {
  fullname = "kindle-mqtt",
  description = "Tells the kindle-mqtt service which book is open, and shows its messages.",
}
