/**
 * @file
 * The links between nodes.
 *
 * A call that is made through process.h is linked for you. Use this header to read links, or to
 * record work by hand.
 */
#ifndef PROV_LINK_H
#define PROV_LINK_H

#include <prov/node.h>

PROV_BEGIN_DECLS

/** The type of a link. The values are bits, so that they can be joined into sets. */
typedef enum prov_link_type {
    PROV_LINK_INPUT_CALC = 1, /**< From data to a calculation that takes it as an input. */
    PROV_LINK_INPUT_WORK = 2, /**< From data to a workflow that takes it as an input. */
    PROV_LINK_CREATE = 4,     /**< From a calculation to data that it made. */
    PROV_LINK_RETURN = 8,     /**< From a workflow to data that it returned. */
    PROV_LINK_CALL_CALC = 16, /**< From a workflow to a calculation that it called. */
    PROV_LINK_CALL_WORK = 32  /**< From a workflow to a workflow that it called. */
} prov_link_type;

/** Sets of link types. */
enum {
    /** The links from data to a process. */
    PROV_LINKS_INPUT = PROV_LINK_INPUT_CALC | PROV_LINK_INPUT_WORK,

    /** The links from a process to data. */
    PROV_LINKS_OUTPUT = PROV_LINK_CREATE | PROV_LINK_RETURN,

    /** The links from a workflow to a process. */
    PROV_LINKS_CALL = PROV_LINK_CALL_CALC | PROV_LINK_CALL_WORK,

    /** Links of every type. */
    PROV_LINKS_ALL = PROV_LINKS_INPUT | PROV_LINKS_OUTPUT | PROV_LINKS_CALL
};

/** Which of a node's links are meant. */
typedef enum prov_direction {
    PROV_INCOMING = 1, /**< The links that end at the node. */
    PROV_OUTGOING = 2  /**< The links that start from the node. */
} prov_direction;

/**
 * Visits a link and the node at its other end. It returns 0 to go on.
 *
 * The label and the node are borrowed for the call.
 */
typedef int prov_link_fn(prov_link_type type, const char *label, prov_node *other, void *context);

/**
 * Add a link from `source` to `target`.
 *
 * A link of type PROV_LINK_RETURN joins two stored nodes, and is stored at once. Any other link
 * needs a target that is unstored, and is stored together with that target. This is why the graph
 * of data and calculations can have no cycle.
 *
 * @param label Up to 255 ASCII letters, digits and underscores. It must start with a letter, must
 *     not end with an underscore, and must not be a Python keyword.
 *
 * Ownership: An unstored `target` retains `source`.
 * Errors:    PROV_EINVAL if the label is not valid.
 *            PROV_ELINK if the rules of the graph forbid the link.
 *            PROV_EIMMUTABLE if a node is stored or sealed, and cannot gain the link.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_link(prov_node *source, prov_link_type type, const char *label,
                            prov_node *target);

/**
 * Visit the links of a node.
 *
 * The links of a stored node come in order of type, then label, then the id of the other node.
 *
 * @param types The types to visit, as a set of prov_link_type bits.
 *
 * Ownership: Nothing is retained.
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_each_link(prov_node *node, prov_direction direction, unsigned types,
                                 prov_link_fn *visit, void *context);

/**
 * Load the input of a process that has a given label.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if it has no such input.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_input(prov_node **out, prov_node *process, const char *label);

/**
 * Load the output of a process that has a given label.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if it has no such output.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_output(prov_node **out, prov_node *process, const char *label);

/**
 * Load the calculation that made a data node.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if no calculation made it.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_creator(prov_node **out, prov_node *data);

/**
 * Get the name of a link type, such as "input_calc".
 *
 * @return The name, or NULL if `type` is not exactly one link type.
 *
 * Ownership: The result is static. Do not free it.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API const char *prov_link_type_name(prov_link_type type);

PROV_END_DECLS
#endif
