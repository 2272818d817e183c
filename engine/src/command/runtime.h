/* Runtime lines, such as `python3 --version`: shell commands whose output is part of a key. */
#ifndef PROV__COMMAND_RUNTIME_H
#define PROV__COMMAND_RUNTIME_H

#include "base/buffer.h"

/* Both output streams as text; as a digest if they are long or binary. */
int prov__runtime_output(char **out, const char *line, const char *folder,
                         const prov__strings *environment);

#endif
