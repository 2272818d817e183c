/* Links between nodes. Calls made through <prov/process.h> are linked without these functions. */
#ifndef PROV_LINK_H
#define PROV_LINK_H

#include <prov/node.h>

PROV_BEGIN_DECLS

typedef enum prov_link_type {
    PROV_LINK_INPUT_CALC = 1, /* data to calculation */
    PROV_LINK_INPUT_WORK = 2, /* data to workflow */
    PROV_LINK_CREATE = 4,     /* calculation to data */
    PROV_LINK_RETURN = 8,     /* workflow to data */
    PROV_LINK_CALL_CALC = 16, /* workflow to calculation */
    PROV_LINK_CALL_WORK = 32  /* workflow to workflow */
} prov_link_type;

/* Sets of link types. */
enum {
    PROV_LINKS_INPUT = PROV_LINK_INPUT_CALC | PROV_LINK_INPUT_WORK,
    PROV_LINKS_OUTPUT = PROV_LINK_CREATE | PROV_LINK_RETURN,
    PROV_LINKS_CALL = PROV_LINK_CALL_CALC | PROV_LINK_CALL_WORK,
    PROV_LINKS_ALL = PROV_LINKS_INPUT | PROV_LINKS_OUTPUT | PROV_LINKS_CALL
};

typedef enum prov_direction {
    PROV_INCOMING = 1,
    PROV_OUTGOING = 2
} prov_direction;

/** Visits a link and the node at its other end; both are borrowed for the call. */
typedef int prov_link_fn(prov_link_type type, const char *label, prov_node *other, void *context);

/** Link `source` to `target`. A label is up to 255 ASCII letters, digits and "_", starts with a
 * letter, does not end in "_" and is no Python keyword. A `return` link joins two stored nodes and
 * is stored at once. Any other needs an unstored target, and is stored with it; so the graph of
 * data and calculations can have no cycle.
 * Ownership: an unstored target retains `source`.
 * Errors: PROV_EINVAL (the label), PROV_ELINK, PROV_EIMMUTABLE, store errors. Threads: handle. */
PROV_API int prov_node_link(prov_node *source, prov_link_type type, const char *label,
                            prov_node *target);

/** Visit a node's links of the given `types`, ordered by type, label and the other node's id.
 * Ownership: nothing is retained. Errors: store errors. Threads: handle. */
PROV_API int prov_node_each_link(prov_node *node, prov_direction direction, unsigned types,
                                 prov_link_fn *visit, void *context);

/** Load the input of a process that has this label.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_node_input(prov_node **out, prov_node *process, const char *label);

/** Load the output of a process that has this label.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_node_output(prov_node **out, prov_node *process, const char *label);

/** Load the calculation that made a data node.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_ENOTFOUND (none did), store errors. Threads: handle. */
PROV_API int prov_node_creator(prov_node **out, prov_node *data);

/** The name of a link type, such as "input_calc"; NULL if it is none.
 * Ownership: static. Errors: none. Threads: any. */
PROV_API const char *prov_link_type_name(prov_link_type type);

PROV_END_DECLS
#endif
