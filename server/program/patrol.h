#pragma once

#include <functional>
#include <stop_token>

#include "server/program/flags.h"
#include "server/program/telemetry.h"
#include "server/store/store.h"

namespace nesots::server {

// What every server does twice a second, so that none has to lead: it checks in, takes back the
// jobs whose leases have lapsed, and fails those that fit no worker. It tells `report` whether the
// store takes writes. Returns on a stop request.
void Patrol(Store& store, Telemetry& telemetry, const Flags& flags,
            const std::function<void(bool works)>& report, const std::stop_token& stop);

}  // namespace nesots::server
