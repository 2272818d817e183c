/* Runtime lines, such as `python3 --version`: shell commands whose output is part of a key. */
#ifndef PROV__RUNTIME_H
#define PROV__RUNTIME_H

#include <prov/json.h>
#include <pthread.h>

#include "buffer.h"

/* Lets many commands, in any threads, share one evaluation of each line in each folder. */
typedef struct prov__runtime_memo {
    pthread_mutex_t guard;
    json_t *outputs; /* NULL at first; its owner releases it */
} prov__runtime_memo;

/* Both output streams as text; as a digest if they are long or binary. `memo` may be NULL. */
int prov__runtime_output(char **out, prov__runtime_memo *memo, const char *line, const char *folder,
                         const prov__strings *environment);

#endif
