/* The edits that one acceptance is about: for each file, the version that results used and the one
 * that is there now. */
#ifndef PROV__ACCEPT_EDITS_H
#define PROV__ACCEPT_EDITS_H

#include "base/buffer.h"
#include "node/node.h"

typedef struct prov__edit {
    char *path; /* real */
    char *name; /* relative to the project if it lies inside; else the path */
    prov__digest old;
    prov__digest new;
    int64_t size;     /* of the new version */
    int64_t old_used; /* the id of the latest node that used the old one; 0 until that is chosen */
    bool is_input;    /* some command has it among its own files, and so would store it */

    /* Each is empty if that version is too large, or is not in the store. */
    prov__buffer old_text;
    prov__buffer new_text;
    bool has_both_texts;
} prov__edit;

/* It starts zeroed. */
typedef struct prov__edits {
    prov_store *store;
    char *project; /* real */
    prov__edit *items;
    size_t count;
    size_t capacity;
    json_t *known_paths; /* from each that was asked about to its edit's index, or to null */
} prov__edits;

/* Finds the files, and digests them. Clear `out` even after a failure. */
int prov__edits_open(prov__edits *out, prov_store *store, const char *const *paths);

/* The edit of the file that a path leads to now, by whatever links; or NULL. A relative path starts
 * at the project. */
int prov__edits_find(prov__edit **out, prov__edits *edits, const char *path);

/* ---- Once the old versions are chosen ---- */

/* Reads the texts of both versions. */
int prov__edits_read_texts(prov__edits *edits);

/* An array of {path, old, new}, with `lines` and `all_lines` too if asked. Release it even after a
 * failure. */
int prov__edits_describe(json_t **out, const prov__edits *edits, bool with_lines);

/* Fails unless the files are still the new versions, and stores those that a run would have stored.
 * It needs the contents lock. */
int prov__edits_store(const prov__edits *edits);

void prov__edits_clear(prov__edits *edits);

#endif
