std = "luajit"
max_line_length = 120
self = false
read_globals = { "G_reader_settings" }
