/* Nodes: making, storing, loading and reading them.
 *
 * A node begins in memory, where it can be changed. Storing it freezes its attributes, files and
 * computer, and gives it a hash. Its label, description and extras stay editable and unhashed.
 * A loaded node is a snapshot: load it again to see what other handles have changed. */
#ifndef PROV_NODE_H
#define PROV_NODE_H

#include <prov/store.h>

PROV_BEGIN_DECLS

typedef struct prov_node prov_node;

typedef enum prov_kind {
    PROV_DATA = 1,
    PROV_CALCULATION = 2,
    PROV_WORKFLOW = 4
} prov_kind;

typedef enum prov_state {
    PROV_STATE_NONE = 0, /* a data node */
    PROV_STATE_CREATED = 1,
    PROV_STATE_RUNNING = 2,
    PROV_STATE_WAITING = 3,
    PROV_STATE_FINISHED = 4, /* ran to its end, with an exit status */
    PROV_STATE_EXCEPTED = 5, /* stopped by an error */
    PROV_STATE_KILLED = 6,
    PROV_STATE_DIED = 7 /* recorded as running, but its runner is gone */
} prov_state;

/** Visits a node, which is borrowed for the call; prov_node_retain() keeps it. */
typedef int prov_node_fn(prov_node *node, void *context);

/* ---- Making and storing ---- */

/** Make an empty data node of a type of your own, such as "data.spectrum". <prov/data.h> makes
 * the built-in types.
 * Ownership: free *out with prov_node_free(). Errors: PROV_EINVAL. Threads: handle. */
PROV_API int prov_node_new(prov_node **out, prov_store *store, const char *type);

/** Make a process node by hand, to record work that prov did not run: link its inputs, store it,
 * link and store its outputs, seal it. `kind` is PROV_CALCULATION or PROV_WORKFLOW.
 * Ownership: free *out with prov_node_free(). Errors: PROV_EINVAL. Threads: handle. */
PROV_API int prov_node_new_process(prov_node **out, prov_store *store, prov_kind kind,
                                   const char *process_type);

/** Make an unstored copy of a data node, with a new UUID and no links, that can be changed.
 * Ownership: free *out with prov_node_free(). Errors: PROV_ETYPE, store errors. Threads: handle. */
PROV_API int prov_node_copy(prov_node **out, prov_node *node);

/** Hash and store a node, with its incoming links and its unstored inputs. Does nothing to a node
 * that is stored already.
 * Ownership: none. Errors: PROV_ELINK, store errors. Threads: handle. */
PROV_API int prov_node_store(prov_node *node);

/** End a process that was made by hand: no attribute or link can change afterwards. `state` is
 * finished, excepted or killed; `exit_status` counts only if finished; `message` may be NULL.
 * Ownership: nothing is retained.
 * Errors: PROV_ETYPE, PROV_ESTATE (not stored), PROV_EIMMUTABLE, store errors. Threads: handle. */
PROV_API int prov_node_seal(prov_node *node, prov_state state, int exit_status,
                            const char *message);

/** Take another reference to a node, and return it.
 * Ownership: balance with prov_node_free(). Errors: none. Threads: handle. */
PROV_API prov_node *prov_node_retain(prov_node *node);

/** Drop a reference. What is stored stays stored.
 * Ownership: takes one reference. Errors: none. Threads: handle. */
PROV_API void prov_node_free(prov_node *node);

/* ---- Loading ---- */

/** Load a node by its id, by its UUID or at least four digits of its start, or by "last", the
 * newest process. Digits alone are an id if a node has that id.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_EINVAL, PROV_ENOTFOUND, PROV_EAMBIGUOUS, store errors. Threads: handle. */
PROV_API int prov_node_load(prov_node **out, prov_store *store, const char *name);

/** Load a node by its id.
 * Ownership: free *out with prov_node_free().
 * Errors: PROV_ENOTFOUND, store errors. Threads: handle. */
PROV_API int prov_node_load_id(prov_node **out, prov_store *store, int64_t id);

typedef struct prov_filter {
    uint32_t size;
    uint32_t kinds;           /* prov_kind bits; 0 for all */
    const char *type;         /* a pattern in which * matches anything */
    const char *process_type; /* likewise */
    const char *computer;     /* a name or UUID */
    const char *hash;
    int64_t since; /* made at or after this time */
    int64_t until; /* made before this time */
    int64_t last;  /* only the newest so many */
} prov_filter;
#define PROV_FILTER_INIT                                                                           \
    {                                                                                              \
        sizeof(prov_filter), 0, NULL, NULL, NULL, NULL, 0, 0, 0                                    \
    }

/** Visit the nodes that pass a filter (NULL for all), oldest first, in constant memory. The
 * visitor may write to the store; nodes that it adds are not visited.
 * Ownership: nothing is retained.
 * Errors: PROV_ENOTFOUND (no such computer), store errors. Threads: handle. */
PROV_API int prov_store_each_node(prov_store *store, const prov_filter *filter, prov_node_fn *visit,
                                  void *context);

/* ---- Reading ----
 * For every getter in this group:
 * Ownership: borrowed until that property is changed or the node is freed.
 * Errors: none; a NULL node gives 0 or NULL. Threads: handle. */

PROV_API prov_store *prov_node_owner(const prov_node *node);
PROV_API int64_t prov_node_id(const prov_node *node); /* 0 until stored */
PROV_API const char *prov_node_uuid(const prov_node *node);
PROV_API prov_kind prov_node_kind(const prov_node *node);
PROV_API const char *prov_node_type(const prov_node *node);         /* such as "data.float" */
PROV_API const char *prov_node_process_type(const prov_node *node); /* NULL for data */
PROV_API const char *prov_node_label(const prov_node *node);        /* "" if none */
PROV_API const char *prov_node_description(const prov_node *node);  /* "" if none */
PROV_API const char *prov_node_computer(const prov_node *node);     /* its UUID, or NULL */
PROV_API int64_t prov_node_created(const prov_node *node);
PROV_API prov_state prov_node_state(const prov_node *node);
PROV_API int prov_node_exit_status(const prov_node *node); /* -1 unless finished */
PROV_API bool prov_node_is_sealed(const prov_node *node);
PROV_API double prov_node_duration(const prov_node *node); /* seconds that the real run took */

/** The lower-case name of a state, such as "finished"; NULL for PROV_STATE_NONE.
 * Ownership: static. Errors: none. Threads: any. */
PROV_API const char *prov_state_name(prov_state state);

/** Describe a node as a JSON object: id, uuid, kind, type, process_type, label, description,
 * created, modified, user, computer (null, or {uuid, name}), hash, attributes, extras,
 * valid_cache, cached_from; and for a process state, exit_status, duration, miss.
 * Ownership: free *json with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_node_describe(char **json, prov_node *node);

/* ---- Attributes ----
 * A `path` walks objects and arrays, as in "cell.0.2"; write "\\." for a dot within a key. A NULL
 * path means the node's own value: that of an Int, Float, Str or Bool, the items of a List, or
 * else all its attributes. For every getter in this group:
 * Errors: PROV_ENOTFOUND (no such path, or a NULL node), PROV_ETYPE. Threads: handle. */

/** Ownership: none. */
PROV_API int prov_node_get_int(int64_t *out, const prov_node *node, const char *path);
/** An integer is accepted if a double holds it exactly. Ownership: none. */
PROV_API int prov_node_get_float(double *out, const prov_node *node, const char *path);
/** Ownership: none. */
PROV_API int prov_node_get_bool(bool *out, const prov_node *node, const char *path);
/** Ownership: *out is borrowed until the attribute is changed or the node is freed. */
PROV_API int prov_node_get_str(const char **out, const prov_node *node, const char *path);
/** The number of items in an array or object. Ownership: none. */
PROV_API int prov_node_get_length(size_t *out, const prov_node *node, const char *path);
/** Any value, as JSON. Ownership: free *json with prov_free(). */
PROV_API int prov_node_get_json(char **json, const prov_node *node, const char *path);

/* Set one top-level attribute. A key is not empty and holds no dot; NULL JSON unsets it. Of a
 * stored node, only the unhashed attributes of an unsealed process can change. For every setter in
 * this group: Ownership: nothing is retained. Errors: PROV_EINVAL, PROV_ELIMIT, PROV_EIMMUTABLE,
 * store errors. Threads: handle. */

PROV_API int prov_node_set_int(prov_node *node, const char *key, int64_t value);
PROV_API int prov_node_set_float(prov_node *node, const char *key, double value); /* finite */
PROV_API int prov_node_set_bool(prov_node *node, const char *key, bool value);
PROV_API int prov_node_set_str(prov_node *node, const char *key, const char *value);
PROV_API int prov_node_set_json(prov_node *node, const char *key, const char *json);

/** Tie an unstored node to a computer, given by name or UUID; NULL for none.
 * Ownership: nothing is retained.
 * Errors: PROV_ENOTFOUND, PROV_EIMMUTABLE, store errors. Threads: handle. */
PROV_API int prov_node_set_computer(prov_node *node, const char *computer);

/* ---- Notes, which can always be changed ---- */

/** Ownership: nothing is retained. Errors: PROV_EINVAL (not UTF-8), store errors.
 * Threads: handle. */
PROV_API int prov_node_set_label(prov_node *node, const char *label);

/** Ownership: nothing is retained. Errors: PROV_EINVAL (not UTF-8), store errors.
 * Threads: handle. */
PROV_API int prov_node_set_description(prov_node *node, const char *description);

/** Set one extra to a JSON value; NULL removes it.
 * Ownership: nothing is retained. Errors: PROV_EINVAL, store errors. Threads: handle. */
PROV_API int prov_node_set_extra(prov_node *node, const char *key, const char *json);

/** Read the extra at `path` as JSON; NULL for all of them.
 * Ownership: free *json with prov_free(). Errors: PROV_ENOTFOUND. Threads: handle. */
PROV_API int prov_node_get_extra(char **json, const prov_node *node, const char *path);

/** Add a comment to a stored node, in the user's name.
 * Ownership: nothing is retained. Errors: PROV_ESTATE, store errors. Threads: handle. */
PROV_API int prov_node_add_comment(prov_node *node, const char *text);

/** List its comments and imported log records, oldest first, as a JSON array of {uuid, time, by,
 * level, text}. A comment has no level, and a log record nobody who it is by. Ownership: free *json
 * with prov_free(). Errors: store errors. Threads: handle. */
PROV_API int prov_node_comments(char **json, prov_node *node);

PROV_END_DECLS
#endif
