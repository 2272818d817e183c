/* Shelves: where the results of a watched command go once the slots of their hash are taken.
 *
 * A shelf is a digest that stands in for the hash in the names of manifests. It is made from the
 * hash and from the answers to one question on each topic (trace/question.h), so a look-up goes
 * straight to it. The questions are on the remote, as signed objects: those about variables under
 * the hash, and those about files under the digest that the first answer leads to. */
#ifndef PROV__SHARE_SHELF_H
#define PROV__SHARE_SHELF_H

#include <prov/process.h>

#include "digest/digest.h"
#include "share/remote.h"

/* The shelf of a stored result. One without a record has none. */
int prov__shelf_of(bool *exists, prov__digest *out, prov_node *result);

/* Writes the questions that lead to the shelf of a result that has one. */
int prov__shelf_send_questions(prov__remote *remote, prov_node *result);

/* It starts zeroed. The caller frees `items`, even after a failure. */
typedef struct prov__shelves {
    prov__digest *items;
    size_t count, capacity;
} prov__shelves;

/* Lists the shelves that may hold a result for a prepared process, by the questions of trusted
 * signers. That of the newest question comes last. */
int prov__shelves_find(prov__shelves *out, prov__remote *remote, prov_process *process);

#endif
