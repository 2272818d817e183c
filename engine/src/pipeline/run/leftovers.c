/* Outputs of steps that are gone, such as the points of another configuration. A glob must not
 * gather them, or the result would depend on what was made before. */
#include "checkout/displaced.h"
#include "checkout/set_aside.h"
#include "file/files.h"
#include "file/path.h"
#include "file/real_path.h"
#include "pipeline/pipeline.h"
#include "store/lock.h"
#include "store/path_claims.h"
#include "tree/scan.h"
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

static bool is_named_by_any(const prov_pipeline *p, const char *path)
{
    for (size_t i = 0; i < p->steps.count; i++)
        if (prov__step_takes(&p->steps.items[i], path, true))
            return true;
    return false;
}

/* Appends `text` as a pattern in which each {{NAME}} stands for anything. */
static void add_template(prov__buffer *pattern, const char *text)
{
    for (; *text; text++)
        if (prov__starts_with(text, "{{") && strstr(text, "}}")) {
            prov__buffer_text(pattern, "*");
            text = strstr(text, "}}") + 1;
        } else {
            prov__buffer_printf(pattern, strchr("*?[\\", *text) ? "\\%c" : "%c", *text);
        }
}

/* 1 if a point of one of the sweeps could have this output. */
static int fits_a_sweep(const prov_pipeline *p, const char *path)
{
    const char *name = prov__path_within(path, p->folder), *key, *text;
    json_t *rule;
    int rc = 0;

    json_object_foreach (json_object_get(p->document, "steps"), key, rule)
        for (size_t i = 0; name && rc == 0 && json_object_get(rule, "each") &&
                           (text = prov__item(json_object_get(rule, "out"), i));
             i++) {
            const char *folder = json_string_value(json_object_get(rule, "folder"));
            prov__buffer pattern = {0};
            char *full = NULL;

            add_template(&pattern, folder ? folder : ".");
            prov__buffer_text(&pattern, "/");
            add_template(&pattern, text);
            if ((rc = prov__buffer_check(&pattern)) == PROV_OK &&
                (rc = prov__path_absolute(&full, "/", pattern.bytes)) == PROV_OK)
                rc = fnmatch(full + 1, name, FNM_PATHNAME) == 0;
            prov__buffer_clear(&pattern);
            free(full);
        }
    return rc;
}

/* 1 if a step of this pipeline, or a command that stood for one, left exactly what is there now,
 * which is then scanned into `files`.
 */
static int is_leftover(prov__tree *files, const prov_pipeline *p, const prov__step *step,
                       prov_store *store, const char *name, const char *path)
{
    static const char made_here[] =
        "SELECT 1 FROM product CROSS JOIN tree ON tree.id = product.tree"
        " WHERE path = ?1 AND (?2 IS NULL OR tree.digest = ?2) AND (?4 OR EXISTS (SELECT 1 FROM "
        "link AS given CROSS JOIN node ON node.id = given.source"
        " WHERE given.target = product.node AND given.type = 8 AND node.type = 'workflow.pipeline' "
        "AND json_extract(attributes, '$.file') = ?3))";
    const char *file = prov__path_leaf(p->path);
    prov__digest digest;
    struct stat info;
    int fits, rc;

    if (lstat(path, &info) < 0 || !(prov__step_takes(step, path, false) ||
                                    (S_ISDIR(info.st_mode) && prov__step_looks_into(step, path))))
        return 0;
    if ((rc = fits = fits_a_sweep(p, path)) < 0 ||
        (rc = prov__query_int(
             NULL, PROV__DB(store), made_here,
             PROV__ARGS(arg_text(name), arg_digest(NULL), arg_text(file), arg_int(fits)))) <= 0 ||
        (rc = prov__tree_scan(files, &store->core,
                              S_ISDIR(info.st_mode) ? "" : prov__path_leaf(path), path,
                              &(prov__scan){.flags = PROV__SCAN_EVERYTHING})) < 0 ||
        (rc = prov__tree_settle(files)) < 0 ||
        (rc = prov__tree_digest(files, &store->core, -1)) < 0 ||
        (rc = prov__tree_identity(&digest, files)) < 0)
        return rc;
    rc = prov__query_int(
        NULL, PROV__DB(store), made_here,
        PROV__ARGS(arg_text(name), arg_digest(&digest), arg_text(file), arg_int(fits)));
    return rc > 0 ? !is_named_by_any(p, path) : rc;
}

/* The names at which commands have left outputs, of those that begin as `pattern` does. */
static int list_candidates(prov__strings *names, prov_store *store, const char *project,
                           const prov__step *step, const char *pattern)
{
    char *start = strndup(pattern, strcspn(pattern, "*?[")), *path = NULL;
    int rc = start ? prov__path_absolute(&path, step->folder, *start ? start : ".")
                   : prov__fail_memory();
    const char *prefix = path ? prov__path_within(path, project) : NULL;

    if (prefix) {
        prov__rows rows = prov__query(PROV__DB(store),
                                      "SELECT DISTINCT path FROM product WHERE path >= ?1 AND path "
                                      "< ?1 || CAST(x'FF' AS TEXT)",
                                      PROV__ARGS(arg_text(prefix)));

        while ((rc = prov__next(&rows)) > 0 &&
               (rc = prov__strings_add(names, prov__column_text(&rows, 0))) == PROV_OK)
            continue;
        prov__finish(&rows);
    }
    free(start);
    free(path);
    return rc;
}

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

int prov__leftovers(const prov_pipeline *p, const prov__step *step, prov_store *store, bool remove)
{
    prov__strings names = {0};
    const char *pattern, *example = NULL;
    char *project = NULL;
    size_t count = 0;
    int rc = step->gathers ? prov__project_of(&project, step->folder) : PROV_OK;

    for (size_t i = 0;
         project && rc == PROV_OK && (pattern = prov__item(json_object_get(step->keys, "in"), i));
         i++)
        rc = *pattern == '!' ? PROV_OK : list_candidates(&names, store, project, step, pattern);
    for (size_t i = 0; i < names.count && rc == PROV_OK; i++) {
        prov__tree files = {0};
        char *path;

        if ((rc = prov__path_join(&path, project, names.items[i])) == PROV_OK &&
            !prov__product_covering(p, path) && !prov__holds_product(p, path) &&
            (rc = is_leftover(&files, p, step, store, names.items[i], path)) > 0 && remove &&
            (rc = remove_leftover(store, project, names.items[i], path)) == PROV_OK && count++ == 0)
            example = names.items[i];
        prov__tree_clear(&files);
        free(path);
    }
    if (count > 0)
        prov__notice(&store->core,
                     "removed '%s'%s, which '%s' would gather and no step makes any more; the "
                     "cache can restore %s",
                     example, count > 1 ? " and more" : "", step->name, count > 1 ? "them" : "it");
    prov__strings_clear(&names);
    free(project);
    return rc;
}
