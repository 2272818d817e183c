/* A set of texts, kept as hashes, by which the tracer does each thing only once.
 * Runs after fork(): see after_fork.h. */
#ifndef PROV__TRACE_TRACER_SEEN_H
#define PROV__TRACE_TRACER_SEEN_H

#include "trace/tracer/after_fork.h"

typedef struct prov__seen {
    uint64_t *slots;  /* 0 marks a free one */
    uint64_t *values; /* one for each slot */
    size_t count;
    bool overflowed; /* some key was refused for lack of room */
} prov__seen;

/* Maps the set's memory. False, with errno set, if it cannot. */
bool prov__seen_open(prov__seen *seen);
void prov__seen_close(prov__seen *seen);

/* The key of a text. Each `topic` gives the same text another key. */
uint64_t prov__seen_key(const char *text, uint32_t topic);

/* Returns whether the key was added: false if it was there already, or if there is no room. */
bool prov__seen_add(prov__seen *seen, uint64_t key);

bool prov__seen_has(const prov__seen *seen, uint64_t key);

/* The number that is kept with a key, which is 0 at first. NULL if the set lacks the key. */
uint64_t *prov__seen_value(const prov__seen *seen, uint64_t key);

#endif
