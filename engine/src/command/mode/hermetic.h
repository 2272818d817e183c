/* The hermetic mode: the command runs in a private root that holds only the system's folders and
 * what is in its key. It has no network, and only the variables that were declared. */
#ifndef PROV__COMMAND_MODE_HERMETIC_H
#define PROV__COMMAND_MODE_HERMETIC_H

#include "command/mode/mode.h"

extern const prov__key_rules prov__hermetic_key;
extern const prov__venue prov__hermetic_venue;

#endif
