/* The modes of a command (mode.h), and which one a request gets. */
#ifndef PROV__COMMAND_MODE_TABLE_H
#define PROV__COMMAND_MODE_TABLE_H

#include "command/mode/mode.h"
#include "command/request.h"

/* By the request, and where that leaves it open, by the setting run.trace. */
int prov__mode_choose(const prov__mode **out, const prov__request *request, prov__core *core);

/* The mode of a command that is resumed, and so has no request. */
const prov__mode *prov__mode_on_computer(void);

#endif
