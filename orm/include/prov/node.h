/**
 * @file
 * Making, storing, loading and reading nodes.
 *
 * A node begins in memory, where it can be changed. Storing it freezes its attributes, its files
 * and its computer, and gives it a hash. Its label, description and extras are never hashed, and
 * can always be changed.
 *
 * A loaded node is a snapshot. Load it again to see what other handles have changed.
 *
 * **Reading attributes.** A getter takes a `path` that walks through objects and arrays, such as
 * "cell.0.2". Put a backslash before a dot that is part of a key. A NULL path means the node's own
 * value. For an int, float, str or bool node that is its one value, and for a list node it is the
 * array of its items. For any other node it is the object of all its attributes.
 *
 * **Setting attributes.** A setter takes the `key` of one top-level attribute. A key is not empty
 * and holds no dot. Once a node is stored, only the unhashed attributes of a process can change,
 * and only until that process is sealed.
 */
#ifndef PROV_NODE_H
#define PROV_NODE_H

#include <prov/store.h>

PROV_BEGIN_DECLS

/** A node of the graph, held in memory. It is freed when its last reference is dropped. */
typedef struct prov_node prov_node;

/** What a node stands for. The values are bits, so that a filter can join them. */
typedef enum prov_kind {
    PROV_DATA = 1,        /**< A value or a tree of files. */
    PROV_CALCULATION = 2, /**< A process that makes new data, and can be cached. */
    PROV_WORKFLOW = 4     /**< A process that calls other processes. */
} prov_kind;

/** How far a process has come. */
typedef enum prov_state {
    PROV_STATE_NONE = 0,     /**< The node is data, and has no state. */
    PROV_STATE_CREATED = 1,  /**< It has not started. */
    PROV_STATE_RUNNING = 2,  /**< It is running. */
    PROV_STATE_WAITING = 3,  /**< It waits for work elsewhere, such as a job. */
    PROV_STATE_FINISHED = 4, /**< It ran to its end, and has an exit status. */
    PROV_STATE_EXCEPTED = 5, /**< An error stopped it. */
    PROV_STATE_KILLED = 6,   /**< It was stopped on request. */
    PROV_STATE_DIED = 7      /**< It is recorded as unfinished, but its runner is gone. */
} prov_state;

/**
 * Visits a node. It returns 0 to go on.
 *
 * The node is borrowed for the call. Use prov_node_retain() to keep it for longer.
 */
typedef int prov_node_fn(prov_node *node, void *context);

/* ---- Making and storing ---- */

/**
 * Make an empty, unstored data node of a type of your own.
 *
 * The functions of data.h make the built-in types.
 *
 * @param type "data." followed by a name, such as "data.spectrum".
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if `type` does not have that form.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_new(prov_node **out, prov_store *store, const char *type);

/**
 * Make a process node by hand, to record work that prov did not run.
 *
 * Link its inputs to it, and store it. Then link and store its outputs. Last, end it with
 * prov_node_seal().
 *
 * @param kind PROV_CALCULATION or PROV_WORKFLOW.
 * @param process_type A name for the work, of up to 255 letters, digits and characters of `_.+-`.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the kind or the name is not valid.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_new_process(prov_node **out, prov_store *store, prov_kind kind,
                                   const char *process_type);

/**
 * Make an unstored copy of a data node, which can then be changed.
 *
 * The copy has a new UUID and no links.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ETYPE if the node is a process.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_copy(prov_node **out, prov_node *node);

/**
 * Hash a node and store it, together with its incoming links and its unstored inputs.
 *
 * This does nothing to a node that is stored already.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ELINK if one of its links breaks the rules of the graph.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_store(prov_node *node);

/**
 * End a process that was made by hand. Its attributes and links cannot change afterwards.
 *
 * @param state PROV_STATE_FINISHED, PROV_STATE_EXCEPTED or PROV_STATE_KILLED.
 * @param exit_status 0 or more. It is recorded only for a finished process.
 * @param message Says how the process ended. It may be NULL.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ETYPE unless prov_node_new_process() made the node.
 *            PROV_ESTATE if the node is not stored.
 *            PROV_EIMMUTABLE if it is sealed already.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_seal(prov_node *node, prov_state state, int exit_status,
                            const char *message);

/**
 * Take another reference to a node.
 *
 * @return `node`, which may be NULL.
 *
 * Ownership: Drop the new reference with prov_node_free().
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_node *prov_node_retain(prov_node *node);

/**
 * Drop a reference to a node. A node that is stored stays in the store.
 *
 * Ownership: Takes one reference to `node`, which may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API void prov_node_free(prov_node *node);

/* ---- Loading ---- */

/**
 * Load a node by a name that a user would type.
 *
 * The name is an id, a UUID, at least four digits from the start of a UUID, or "last" for the
 * newest process.
 *
 * A name of decimal digits alone is an id if a node has that id. Otherwise it counts as the start
 * of a UUID only if it begins with 0 or has at least eight digits, so that a mistyped id does not
 * find an unrelated node.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_EINVAL if the name has none of these forms.
 *            PROV_ENOTFOUND if no node fits it.
 *            PROV_EAMBIGUOUS if several do.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_load(prov_node **out, prov_store *store, const char *name);

/**
 * Load a node by its id.
 *
 * Ownership: Free `*out` with prov_node_free().
 * Errors:    PROV_ENOTFOUND if there is no such node.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_load_id(prov_node **out, prov_store *store, int64_t id);

/**
 * Chooses nodes. Start from PROV_FILTER_INIT.
 *
 * A node passes if it meets every field that is set.
 */
typedef struct prov_filter {
    /** The size of this struct, which its initialiser macro sets. */
    uint32_t size;

    /** The kinds that pass, as a set of prov_kind bits. 0 means all. */
    uint32_t kinds;

    /** A pattern for the node's type, in which `*` matches any text. */
    const char *type;

    /** A pattern of the same form for the node's process type. */
    const char *process_type;

    /** The name or UUID of the node's computer. */
    const char *computer;

    /** The node's hash, as 64 hex digits. */
    const char *hash;

    /** Only nodes that were made at or after this time pass. */
    int64_t since;

    /** Only nodes that were made before this time pass. */
    int64_t until;

    /** Of the nodes that meet the other fields, only this many of the newest pass. */
    int64_t last;
} prov_filter;

/** Initialises a prov_filter that every node passes. */
#define PROV_FILTER_INIT                                                                           \
    {                                                                                              \
        sizeof(prov_filter), 0, NULL, NULL, NULL, NULL, 0, 0, 0                                    \
    }

/**
 * Visit the nodes that pass a filter, oldest first, in constant memory.
 *
 * The visitor may write to the store. Nodes that it adds are not visited.
 *
 * @param filter May be NULL, to visit every node.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if the filter names a computer that does not exist.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_store_each_node(prov_store *store, const prov_filter *filter, prov_node_fn *visit,
                                  void *context);

/* ---- Reading properties ---- */

/**
 * Get the store handle that a node was made or loaded from.
 *
 * Ownership: The result is borrowed. This call does not give you a handle to close.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_store *prov_node_owner(const prov_node *node);

/**
 * Get the id of a node, which is a short number that is valid in this store alone.
 *
 * @return The id, or 0 if the node is not stored.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives 0.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int64_t prov_node_id(const prov_node *node);

/**
 * Get the UUID of a node, which is the same in every store.
 *
 * Ownership: The result is borrowed from `node`.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_uuid(const prov_node *node);

/**
 * Tell whether a node is data, a calculation or a workflow.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives 0.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_kind prov_node_kind(const prov_node *node);

/**
 * Get the type of a node, such as "data.float" or "calculation.command".
 *
 * Ownership: The result is borrowed from `node`.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_type(const prov_node *node);

/**
 * Get the name of the function, plugin or program that a process runs, such as "command:sort".
 *
 * @return The process type, or NULL for a data node.
 *
 * Ownership: The result is borrowed from `node`.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_process_type(const prov_node *node);

/**
 * Get the label of a node, which is an empty string if it has none.
 *
 * Ownership: The result is borrowed until the label is changed or the node is freed.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_label(const prov_node *node);

/**
 * Get the description of a node, which is an empty string if it has none.
 *
 * Ownership: The result is borrowed until the description is changed or the node is freed.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_description(const prov_node *node);

/**
 * Get the UUID of the computer that a node is tied to.
 *
 * @return The UUID, or NULL if the node has no computer.
 *
 * Ownership: The result is borrowed until the computer is changed or the node is freed.
 * Errors:    None. A NULL node gives NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API const char *prov_node_computer(const prov_node *node);

/**
 * Get the time when a node was made, in microseconds since 1970-01-01 UTC.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives 0.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int64_t prov_node_created(const prov_node *node);

/**
 * Get the state of a process.
 *
 * @return The state, or PROV_STATE_NONE for a data node.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives PROV_STATE_NONE.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API prov_state prov_node_state(const prov_node *node);

/**
 * Get the exit status of a process.
 *
 * @return The status, or -1 unless the process has finished.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives -1.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_exit_status(const prov_node *node);

/**
 * Tell whether a process has ended, so that its attributes and links cannot change.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives false.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API bool prov_node_is_sealed(const prov_node *node);

/**
 * Get the number of seconds that a process took.
 *
 * For a clone, this is the time of the calculation that really ran.
 *
 * Ownership: Nothing is retained.
 * Errors:    None. A NULL node gives 0.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API double prov_node_duration(const prov_node *node);

/**
 * Get the lower-case name of a state, such as "finished".
 *
 * @return The name, or NULL for PROV_STATE_NONE.
 *
 * Ownership: The result is static. Do not free it.
 * Errors:    None.
 * Threads:   Any thread, at any time.
 * Since:     1.0
 */
PROV_API const char *prov_state_name(prov_state state);

/**
 * Describe a node as a JSON object.
 *
 * Every node has the members `id`, `uuid`, `kind`, `type`, `process_type`, `label`, `description`,
 * `created`, `modified`, `user`, `computer`, `hash`, `attributes`, `extras`, `valid_cache` and
 * `cached_from`. The computer is null, or an object with `uuid` and `name`.
 *
 * A process also has `state`, `exit_status`, `duration` and `miss`. Since 1.1 it has
 * `superseded_by` too, which is an id or null.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_describe(char **json, prov_node *node);

/* ---- Reading attributes ---- */

/**
 * Read an attribute that is an integer.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at that path, or `node` is NULL.
 *            PROV_ETYPE if the value is not an integer that fits in 64 bits.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_int(int64_t *out, const prov_node *node, const char *path);

/**
 * Read an attribute that is a number.
 *
 * An integer is accepted if a double holds it exactly.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at that path, or `node` is NULL.
 *            PROV_ETYPE if the value is not such a number.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_float(double *out, const prov_node *node, const char *path);

/**
 * Read an attribute that is true or false.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at that path, or `node` is NULL.
 *            PROV_ETYPE if the value is not a boolean.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_bool(bool *out, const prov_node *node, const char *path);

/**
 * Read an attribute that is a string.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: `*out` is borrowed until the attribute is changed or the node is freed.
 * Errors:    PROV_ENOTFOUND if there is nothing at that path, or `node` is NULL.
 *            PROV_ETYPE if the value is not a string.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_str(const char **out, const prov_node *node, const char *path);

/**
 * Count the items of an attribute that is an array or an object.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is nothing at that path, or `node` is NULL.
 *            PROV_ETYPE if the value is neither an array nor an object.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_length(size_t *out, const prov_node *node, const char *path);

/**
 * Read an attribute of any type as JSON.
 *
 * @param path A path such as "cell.0.2", or NULL for the node's own value.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is nothing at that path, or `node` is NULL.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_json(char **json, const prov_node *node, const char *path);

/* ---- Setting attributes ---- */

/**
 * Set a top-level attribute to an integer.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the key is empty or holds a dot.
 *            PROV_EIMMUTABLE if storing or sealing the node has frozen the attribute.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_int(prov_node *node, const char *key, int64_t value);

/**
 * Set a top-level attribute to a finite double.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the key is empty or holds a dot, or the value is NaN or infinite.
 *            PROV_EIMMUTABLE if storing or sealing the node has frozen the attribute.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_float(prov_node *node, const char *key, double value);

/**
 * Set a top-level attribute to true or false.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the key is empty or holds a dot.
 *            PROV_EIMMUTABLE if storing or sealing the node has frozen the attribute.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_bool(prov_node *node, const char *key, bool value);

/**
 * Set a top-level attribute to a copy of a string.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the key is empty or holds a dot, or the value is not UTF-8.
 *            PROV_ELIMIT if the value is too long.
 *            PROV_EIMMUTABLE if storing or sealing the node has frozen the attribute.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_str(prov_node *node, const char *key, const char *value);

/**
 * Set a top-level attribute to any JSON value, or remove it.
 *
 * @param json The value. NULL removes the attribute.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the key is empty or holds a dot, or the JSON is malformed.
 *            PROV_ELIMIT if the value is too large or nests too deeply.
 *            PROV_EIMMUTABLE if storing or sealing the node has frozen the attribute.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_json(prov_node *node, const char *key, const char *json);

/**
 * Tie an unstored node to a computer, whose UUID then enters its hash.
 *
 * @param computer The computer's name or UUID, or NULL for no computer.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ENOTFOUND if there is no such computer.
 *            PROV_EIMMUTABLE if the node is stored already.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_computer(prov_node *node, const char *computer);

/**
 * Have a node remember a failure of your own, as it remembers that of a setter.
 *
 * An unstored node whose setter has failed is incomplete, until the same attribute, file or note is
 * set successfully. Removing an attribute with prov_node_set_json() counts as setting it. No process
 * takes an incomplete node as an input or an output, and a process whose own node is incomplete does
 * not run. Each of those fails as the first such setter did.
 *
 * This function lets the setters of your own data type do the same.
 *
 * @param key The attribute that could not be set.
 * @param code If this is negative, it is remembered with the current error message. Otherwise the
 *     call does nothing.
 * @return `code`.
 *
 * Ownership: Nothing is retained.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API int prov_node_fail(prov_node *node, const char *key, int code);

/**
 * Say that the failures of a node's setters have been dealt with, so that it counts as complete.
 *
 * Use it when a part is optional, such as a file that may not exist.
 *
 * Ownership: Nothing is retained. `node` may be NULL.
 * Errors:    None.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.1
 */
PROV_API void prov_node_forget_failures(prov_node *node);

/* ---- Notes, which are never hashed and can always be changed ---- */

/**
 * Set the label of a node, which is a short name for people to read.
 *
 * @param label The label. NULL removes it.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the label is not UTF-8.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_label(prov_node *node, const char *label);

/**
 * Set the description of a node.
 *
 * @param description The description. NULL removes it.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the description is not UTF-8.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_description(prov_node *node, const char *description);

/**
 * Set an extra, which is a named JSON value that is kept beside a node's attributes.
 *
 * @param json The value. NULL removes the extra.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_EINVAL if the key is empty or holds a dot, or the JSON is malformed.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_set_extra(prov_node *node, const char *key, const char *json);

/**
 * Read an extra as JSON.
 *
 * @param path The extra's key, or a path into it such as "audits.0". NULL gives an object of all
 *     the extras.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    PROV_ENOTFOUND if there is nothing at that path.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_get_extra(char **json, const prov_node *node, const char *path);

/**
 * Add a comment to a stored node, in the name of the current user.
 *
 * Ownership: Nothing is retained.
 * Errors:    PROV_ESTATE if the node is not stored.
 *            PROV_EINVAL if the text is not UTF-8.
 *            The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_add_comment(prov_node *node, const char *text);

/**
 * List the comments of a node and the log records that were imported with it, oldest first.
 *
 * @param json Receives an array of objects with the members `uuid`, `time`, `by`, `level` and
 *     `text`. For a comment, `level` is null. For a log record, `by` is null.
 *
 * Ownership: Free `*json` with prov_free().
 * Errors:    The store errors.
 * Threads:   One thread at a time for each store handle.
 * Since:     1.0
 */
PROV_API int prov_node_comments(char **json, prov_node *node);

PROV_END_DECLS
#endif
