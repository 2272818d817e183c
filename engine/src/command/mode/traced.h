/* The traced mode: the key holds little more than the arguments, and the run's record holds the rest
 * (observed/trace.h). A run that was not seen in full is not cached. */
#ifndef PROV__COMMAND_MODE_TRACED_H
#define PROV__COMMAND_MODE_TRACED_H

#include "command/mode/mode.h"

extern const prov__key_rules prov__traced_key;
extern const prov__observation prov__tracing;

#endif
