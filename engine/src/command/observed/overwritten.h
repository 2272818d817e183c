/* Files that an argument names, and that the command writes without reading them: `cc -o a a.c`.
 *
 * A key holds every file that an argument names. With such a file in it, a command would never meet
 * its own result. So once a watched run has shown that the file is overwritten, the key is what it
 * would be without the file. The record then answers for it, as it does for any other. */
#ifndef PROV__COMMAND_OBSERVED_OVERWRITTEN_H
#define PROV__COMMAND_OBSERVED_OVERWRITTEN_H

#include "process/process.h"

/* Inside the transaction that stores the outputs of a watched run or of its clone: remembers the
 * files that it overwrote, and takes them out of its key. */
int prov__overwritten_learn(prov_process *process);

#endif
