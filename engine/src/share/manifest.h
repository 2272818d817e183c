/* A manifest describes one result on a remote. Messages and the layout call it an entry.
 * Its body is
 *
 *     {"hash": HASH, "calculation": NODE, "inputs": {LABEL: NODE}, "outputs": {LABEL: NODE}}
 *
 * The inputs are those that the hash covers. A NODE is the node's record (cache/record.h), with its
 * uuid, process_type, label, created, user, computer, attributes and files.
 *
 * On a shelf (shelf.h), "hash" is the shelf, and the result's own hash is "result_hash". So release
 * 1.0 takes it for a sound manifest when it prunes, and keeps its contents. */
#ifndef PROV__SHARE_MANIFEST_H
#define PROV__SHARE_MANIFEST_H

#include <prov/json.h>
#include <prov/remote.h>

#include "base/buffer.h"
#include "cache/source.h"
#include "tree/tree.h"

/* One that was read from a remote. It starts zeroed. */
typedef struct prov__manifest {
    json_t *body;
    char signer[PROV_KEY_SIZE];
    prov__source source; /* its nodes, once prov__manifest_build() has made them */
} prov__manifest;

/* The body for a calculation that ran here. Release it even after a failure. */
int prov__manifest_describe(json_t **out, prov_node *calculation);

/* Makes a body into one for a shelf. */
int prov__manifest_shelve(json_t *body, const prov__digest *shelf);

/* The hash that the result of an open manifest claims to have. */
prov__digest prov__manifest_result_hash(const prov__manifest *manifest);

/* The signed object for a body. PROV_ELIMIT if no reader would take so large a one. */
int prov__manifest_sign(prov__buffer *out, const json_t *body);

/* Checks the object's signature, and that it was signed for `hash`. Clear even after a failure. */
int prov__manifest_open(prov__manifest *out, const prov__buffer *object, const prov__digest *hash);

void prov__manifest_clear(prov__manifest *manifest);

/* The UUID of the calculation in an open manifest. */
const char *prov__manifest_uuid(const prov__manifest *manifest);

/* Adds the files of one NODE to a tree, which is left unsettled. */
int prov__manifest_node_files(prov__tree *out, const json_t *description);

/* The files whose contents go with a body, each named by its digest. */
int prov__manifest_files(prov__tree *out, const json_t *body);

#endif
