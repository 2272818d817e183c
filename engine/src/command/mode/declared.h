/* The declared mode: the key holds what the user declared and what the arguments show, and the
 * command runs as it would without prov. Other modes share parts of it. */
#ifndef PROV__COMMAND_MODE_DECLARED_H
#define PROV__COMMAND_MODE_DECLARED_H

#include "command/mode/mode.h"

extern const prov__key_rules prov__declared_key;

/* The run writes its outputs in their own places, which are cleared for it. */
extern const prov__venue prov__in_place_venue;

/* The `make_room` of that venue. */
int prov__in_place_make_room(prov_process *process);

#endif
