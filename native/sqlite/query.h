#pragma once

#include <napi.h>

// query(path, sql, parameters, { rows, bytes, ms }): a promise of the rows. See src/sqlite/binding.ts.
Napi::Value Query(const Napi::CallbackInfo& info);
