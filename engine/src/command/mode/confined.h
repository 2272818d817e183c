/* The confined mode, in which an audit repeats a command: it is a declared run that sees
 * everything, and can write only in its project. */
#ifndef PROV__COMMAND_MODE_CONFINED_H
#define PROV__COMMAND_MODE_CONFINED_H

#include "command/mode/mode.h"

extern const prov__venue prov__confined_venue;

#endif
