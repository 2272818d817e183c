#include "pipeline/run/leftovers.h"

#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "base/buffer.h"
#include "base/error.h"
#include "base/strings.h"
#include "checkout/claiming.h"
#include "checkout/displaced.h"
#include "checkout/set_aside.h"
#include "command/place.h"
#include "file/folders.h"
#include "file/path.h"
#include "file/real_path.h"
#include "node/handle.h"
#include "node/output_paths.h"
#include "node/sql_names.h"
#include "pipeline/plan/inputs.h"
#include "pipeline/plan/products.h"
#include "pipeline/read/values.h"
#include "store/lock.h"
#include "store/path_claims.h"
#include "tree/changes.h"
#include "tree/contents.h"
#include "tree/scan.h"
#include "tree/tree_value.h"

/* A search for the leftovers that one step would gather. */
typedef struct leftover_search {
    const prov_pipeline *pipeline;
    const prov__step *step;
    prov_store *store;
    char *project;
    prov__strings candidates; /* names in the project at which commands have left outputs */
} leftover_search;

/* ---- Candidates ---- */

/* Adds the names that begin as `pattern` does before its first wildcard. */
static int add_candidates(leftover_search *search, const char *pattern)
{
    char *start = strndup(pattern, strcspn(pattern, PROV__WILDCARDS));
    char *path = NULL;

    if (!start)
        return prov__fail_memory();

    int rc = prov__path_absolute(&path, search->step->folder, *start ? start : ".");
    if (rc == PROV_OK) {
        const char *prefix = prov__path_within(path, search->project);

        if (prefix)
            rc = prov__output_paths_beginning(&search->candidates, search->store, prefix);
    }
    free(start);
    free(path);
    return rc;
}

static int list_candidates(leftover_search *search)
{
    const json_t *inputs = json_object_get(search->step->keys, "in");
    int rc;

    if ((rc = prov__project_of(&search->project, search->step->folder)) < 0)
        return rc;

    for (size_t i = 0; i < json_array_size(inputs); i++) {
        const char *pattern = prov__item(inputs, i);

        if (*pattern != '!' && (rc = add_candidates(search, pattern)) < 0)
            return rc;
    }
    return PROV_OK;
}

static void clear_search(leftover_search *search)
{
    prov__strings_clear(&search->candidates);
    free(search->project);
}

/* ---- Whether a point of a sweep could have an output ---- */

/* Appends `text` as a pattern in which each {{NAME}} stands for anything. */
static void add_as_pattern(prov__buffer *pattern, const char *text)
{
    while (*text) {
        const char *closing = prov__starts_with(text, "{{") ? strstr(text, "}}") : NULL;

        if (closing) {
            prov__buffer_text(pattern, "*");
            text = closing + strlen("}}");
            continue;
        }
        if (strchr(PROV__WILDCARDS "\\", *text))
            prov__buffer_text(pattern, "\\");
        prov__buffer_add(pattern, text, 1);
        text++;
    }
}

/* `name` is relative to the pipeline's folder, and `output` is one of the rule's, unfilled. */
static int fits_output(bool *out, const json_t *rule, const char *output, const char *name)
{
    const char *folder = json_string_value(json_object_get(rule, "folder"));
    prov__buffer pattern = {0};
    char *tidy = NULL;

    add_as_pattern(&pattern, folder ? folder : ".");
    prov__buffer_text(&pattern, "/");
    add_as_pattern(&pattern, output);

    /* Making it absolute against "/" takes out "." and "..". */
    int rc = prov__buffer_check(&pattern);
    if (rc == PROV_OK)
        rc = prov__path_absolute(&tidy, "/", pattern.bytes);
    if (rc == PROV_OK)
        *out = fnmatch(tidy + 1, name, FNM_PATHNAME) == 0;

    prov__buffer_clear(&pattern);
    free(tidy);
    return rc;
}

static int fits_a_sweep(bool *out, const prov_pipeline *pipeline, const char *path)
{
    const char *name = prov__path_within(path, pipeline->folder);
    const char *rule_name;
    json_t *rule;
    int rc;

    *out = false;
    if (!name)
        return PROV_OK;

    json_object_foreach (json_object_get(pipeline->document, "steps"), rule_name, rule) {
        const json_t *outputs = json_object_get(rule, "out");

        if (!json_object_get(rule, "each"))
            continue;
        for (size_t i = 0; prov__item(outputs, i); i++) {
            if ((rc = fits_output(out, rule, prov__item(outputs, i), name)) < 0)
                return rc;
            if (*out)
                return PROV_OK;
        }
    }
    return PROV_OK;
}

/* ---- Whether a candidate is a leftover ---- */

/* Whether a make of this pipeline has left an output under this name. With `by_any_command`, one
 * that ran outside a make counts too. A NULL `tree` stands for any contents. */
static int was_made(bool *out, const leftover_search *search, const char *name,
                    const prov__digest *tree, bool by_any_command)
{
    const char *file = by_any_command ? NULL : prov__path_leaf(search->pipeline->path);

    return prov__output_paths_was_left_by(out, search->store, name, tree, file);
}

/* The digest of the tree that an output at this path would have. */
static int digest_output(prov__digest *out, prov_store *store, const char *path, bool is_folder)
{
    const char *name = is_folder ? "" : prov__path_leaf(path);
    prov__scan scan = {.flags = PROV__SCAN_EVERYTHING};
    prov__tree files = {0};
    int rc;

    if ((rc = prov__tree_scan(&files, &store->core, name, path, &scan)) < 0)
        goto done;
    if ((rc = prov__tree_settle(&files)) < 0)
        goto done;
    if ((rc = prov__tree_digest(&files, &store->core, -1)) < 0)
        goto done;
    rc = prov__tree_identity(out, &files);

done:
    prov__tree_clear(&files);
    return rc;
}

/* Whether a step of this pipeline, or a command that stood for a point of one of its sweeps, left
 * exactly what is there. */
static int is_as_made(bool *out, const leftover_search *search, const char *name, const char *path,
                      bool is_folder)
{
    prov__digest tree;
    bool fits;
    int rc;

    if ((rc = fits_a_sweep(&fits, search->pipeline, path)) < 0)
        return rc;

    /* Ask by name first, so that files which no step made are not read. */
    if ((rc = was_made(out, search, name, NULL, fits)) < 0)
        return rc;
    if (!*out)
        return PROV_OK;

    if ((rc = digest_output(&tree, search->store, path, is_folder)) < 0)
        return rc;
    return was_made(out, search, name, &tree, fits);
}

static bool is_named_by_a_step(const prov_pipeline *pipeline, const char *path)
{
    for (size_t i = 0; i < pipeline->steps.count; i++)
        if (prov__step_takes_by_name(&pipeline->steps.items[i], path))
            return true;
    return false;
}

static bool would_be_gathered(const leftover_search *search, const char *path, bool is_folder)
{
    return prov__step_takes(search->step, path) ||
           (is_folder && prov__step_looks_into(search->step, path));
}

static int is_leftover(bool *out, const leftover_search *search, const char *name, const char *path)
{
    const prov_pipeline *pipeline = search->pipeline;
    struct stat info;
    bool as_made;
    int rc;

    *out = false;
    if (prov__product_covering(pipeline, path) || prov__holds_product(pipeline, path))
        return PROV_OK;
    if (lstat(path, &info) < 0)
        return PROV_OK;

    bool is_folder = S_ISDIR(info.st_mode);
    if (!would_be_gathered(search, path, is_folder))
        return PROV_OK;

    if ((rc = is_as_made(&as_made, search, name, path, is_folder)) < 0)
        return rc;
    *out = as_made && !is_named_by_a_step(pipeline, path);
    return PROV_OK;
}

int prov__leftovers_exist(bool *out, const prov_pipeline *pipeline, const prov__step *step,
                          prov_store *store)
{
    leftover_search search = {.pipeline = pipeline, .step = step, .store = store};
    int rc = step->gathers ? list_candidates(&search) : PROV_OK;

    *out = false;
    for (size_t i = 0; i < search.candidates.count && rc == PROV_OK && !*out; i++) {
        const char *name = search.candidates.items[i];
        char *path = NULL;

        rc = prov__path_join(&path, search.project, name);
        if (rc == PROV_OK)
            rc = is_leftover(out, &search, name, path);
        free(path);
    }
    clear_search(&search);
    return rc;
}

/* ---- Removing ---- */

static int set_aside_users_files(prov_store *store, prov__tree *files, const char *project,
                                 const char *name, const char *real)
{
    prov__aside_cause cause = {.folder = project, .words = "a step that would have gathered it"};
    prov__displaced displaced = {0};
    int rc = prov__contents_hold(&store->core);

    if (rc < 0)
        return rc;
    rc = prov__displaced_save_contents(store, files);
    if (rc == PROV_OK)
        rc = prov__displaced_sort(&displaced, store, files, name, real);
    if (rc == PROV_OK)
        rc = prov__set_aside(store, &displaced.users, &cause);
    prov__contents_release(&store->core);
    prov__displaced_clear(&displaced);
    return rc;
}

static int remove_claimed(prov_store *store, const char *project, const char *name,
                          const char *real)
{
    prov__tree files = {0};
    int rc = prov__tree_scan_changes(&files, &store->core, &(prov__tree){0}, name, real);

    if (rc == PROV_OK)
        rc = set_aside_users_files(store, &files, project, name, real);
    if (rc == PROV_OK)
        rc = prov__remove_tree(real);
    prov__tree_clear(&files);
    return rc;
}

/* The user may have put a copy of an old output there, which is then theirs. */
static int remove_leftover(prov_store *store, const char *project, const char *name,
                           const char *path)
{
    prov__strings claimed = {0};
    char *real;
    int rc = prov__real_location(&real, path);

    if (rc == PROV_OK)
        rc = prov__strings_adopt(&claimed, real);
    if (rc == PROV_OK)
        rc = prov__claim_paths(store, &claimed);
    if (rc == PROV_OK)
        rc = remove_claimed(store, project, name, real);
    prov__paths_release(&store->core);
    prov__strings_clear(&claimed);
    return rc;
}

static int remove_if_leftover(bool *removed, const leftover_search *search, const char *name)
{
    bool leftover = false;
    char *path = NULL;
    int rc = prov__path_join(&path, search->project, name);

    if (rc == PROV_OK)
        rc = is_leftover(&leftover, search, name, path);
    if (rc == PROV_OK && leftover)
        rc = remove_leftover(search->store, search->project, name, path);
    *removed = rc == PROV_OK && leftover;
    free(path);
    return rc;
}

int prov__leftovers_remove(const prov_pipeline *pipeline, const prov__step *step, prov_store *store)
{
    leftover_search search = {.pipeline = pipeline, .step = step, .store = store};
    const char *first = NULL;
    size_t others = 0;
    int rc = step->gathers ? list_candidates(&search) : PROV_OK;

    for (size_t i = 0; i < search.candidates.count && rc == PROV_OK; i++) {
        bool removed;

        rc = remove_if_leftover(&removed, &search, search.candidates.items[i]);
        if (removed && first)
            others++;
        else if (removed)
            first = search.candidates.items[i];
    }

    if (others > 0)
        prov__notice(&store->core,
                     "removed '%s' and %zu more, which '%s' would gather and no step makes any "
                     "more; the cache can restore them",
                     first, others, step->name);
    else if (first)
        prov__notice(&store->core,
                     "removed '%s', which '%s' would gather and no step makes any more; the "
                     "cache can restore it",
                     first, step->name);
    clear_search(&search);
    return rc;
}

/* ---- Those that no step declared ---- */

/* The label of the step whose run left this in a make, if that run is no step's result any more; or
 * else NULL. A NULL `tree` stands for any contents. */
static int find_former_maker(char **label, const leftover_search *search, const char *name,
                             const prov__digest *tree)
{
    prov__rows rows = prov__query(
        PROV__DB(search->store),
        "SELECT maker.label FROM product"
        " CROSS JOIN tree ON tree.id = product.tree"
        " CROSS JOIN link AS made ON made.target = product.node AND made.type = " PROV__SQL_CREATE
        " CROSS JOIN node AS maker ON maker.id = made.source"
        " CROSS JOIN link AS called ON called.target = maker.id"
        " CROSS JOIN node AS make ON make.id = called.source AND make.type = 'workflow.pipeline'"
        " WHERE path = ?1 AND (?2 IS NULL OR tree.digest = ?2)"
        "  AND NOT EXISTS (SELECT 1 FROM node AS twin CROSS JOIN step_result ON node = twin.id"
        "   WHERE twin.hash = maker.hash)",
        PROV__ARGS(arg_text(name), arg_digest(tree)));
    const char *found = prov__rows_next(&rows) ? prov__column_text(&rows, 0) : NULL;

    return prov__rows_finish(&rows, prov__string_set(label, found));
}

static int find_maker_if_left_over(char **label, const leftover_search *search, const char *name,
                                   const char *path)
{
    prov__digest tree;
    struct stat info;
    int rc;

    if (prov__product_covering(search->pipeline, path) || lstat(path, &info) < 0)
        return PROV_OK;
    if (!would_be_gathered(search, path, S_ISDIR(info.st_mode)))
        return PROV_OK;

    /* Ask by name first, so that the current files are not read. */
    if ((rc = find_former_maker(label, search, name, NULL)) < 0 || !*label)
        return rc;
    if ((rc = digest_output(&tree, search->store, path, S_ISDIR(info.st_mode))) < 0)
        return rc;
    return find_former_maker(label, search, name, &tree);
}

static bool warn_if_left_over(const leftover_search *search, const char *name)
{
    char *label = NULL;
    char *path = NULL;
    int rc = prov__path_join(&path, search->project, name);

    if (rc == PROV_OK)
        rc = find_maker_if_left_over(&label, search, name, path);

    bool warns = rc == PROV_OK && label;
    if (warns)
        prov__notice(&search->store->core,
                     "warning: '%s' gathers '%s', which is left over from an earlier run of '%s'; "
                     "remove such files, or list them in \"out\" so that prov does",
                     search->step->name, name, label);
    free(label);
    free(path);
    return warns;
}

static bool has_glob(const prov__step *step)
{
    const json_t *inputs = json_object_get(step->keys, "in");

    for (size_t i = 0; i < json_array_size(inputs); i++)
        if (strpbrk(prov__item(inputs, i), PROV__WILDCARDS))
            return true;
    return false;
}

bool prov__leftovers_warn(const prov_pipeline *pipeline, const prov__step *step, prov_store *store)
{
    leftover_search search = {.pipeline = pipeline, .step = step, .store = store};
    bool has_warned = false;

    if (has_glob(step) && list_candidates(&search) == PROV_OK)
        for (size_t i = 0; i < search.candidates.count && !has_warned; i++)
            has_warned = warn_if_left_over(&search, search.candidates.items[i]);
    clear_search(&search);
    return has_warned;
}
