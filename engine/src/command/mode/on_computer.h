/* The mode of a command on a computer. Its input files are sent into a folder there that stands for
 * the project, and its outputs are brought home. A path outside the project names something on that
 * computer. The job that does this is in on_computer_job.h. */
#ifndef PROV__COMMAND_MODE_ON_COMPUTER_H
#define PROV__COMMAND_MODE_ON_COMPUTER_H

#include "command/mode/mode.h"

extern const prov__key_rules prov__on_computer_key;
extern const prov__venue prov__on_computer_venue;

#endif
