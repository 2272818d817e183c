#include "tree/tree.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/array.h"
#include "base/error.h"
#include "base/strings.h"
#include "file/path.h"

bool prov__entry_equal(const prov__entry *a, const prov__entry *b)
{
    if (a->kind != b->kind)
        return false;
    if (a->kind == PROV__FOLDER)
        return true;
    if (a->kind == PROV__LINK)
        return strcmp(a->target, b->target) == 0;
    return prov__digest_equal(&a->digest, &b->digest);
}

static void entry_clear(prov__entry *entry)
{
    free(entry->name);
    free(entry->target);
    free(entry->origin);
}

/* ---- Searching ---- */

/* The names under a folder sort from "FOLDER/" up to, but not including, FOLDER and this byte. */
#define AFTER_SLASH ('/' + 1)

/* The first position, from `low` on, whose name does not sort before a certain text: the first
 * `length` bytes of `name`, and then the byte `next`. */
static size_t lower_bound(const prov__tree *tree, size_t low, const char *name, size_t length,
                          unsigned char next)
{
    size_t high = tree->count;

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const char *other = tree->items[middle].name;
        int order = strncmp(other, name, length);

        if (order < 0 || (order == 0 && (unsigned char)other[length] < next))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

/* The entry that is named by the first `length` bytes of `name`, or NULL. */
static prov__entry *find_prefix(const prov__tree *tree, const char *name, size_t length)
{
    size_t position = lower_bound(tree, 0, name, length, '\0');

    if (position >= tree->count)
        return NULL;

    prov__entry *entry = &tree->items[position];
    if (strncmp(entry->name, name, length) != 0 || entry->name[length] != '\0')
        return NULL;
    return entry;
}

/* Counts the entries below the folder `name`, looking from position `low` on. */
static size_t range_below(size_t *first, const prov__tree *tree, size_t low, const char *name)
{
    size_t length = strlen(name);

    *first = lower_bound(tree, low, name, length, '/');
    return lower_bound(tree, *first, name, length, AFTER_SLASH) - *first;
}

prov__entry *prov__tree_find(const prov__tree *tree, const char *name)
{
    return find_prefix(tree, name, strlen(name));
}

const prov__entry *prov__tree_find_above(const prov__tree *tree, const char *name)
{
    for (const char *slash = strchr(name, '/'); slash; slash = strchr(slash + 1, '/')) {
        const prov__entry *entry = find_prefix(tree, name, (size_t)(slash - name));

        if (entry)
            return entry;
    }
    return NULL;
}

size_t prov__tree_range(size_t *first, const prov__tree *tree, const char *name)
{
    if (!*name) {
        *first = 0;
        return tree->count;
    }

    const prov__entry *entry = prov__tree_find(tree, name);
    if (entry) {
        *first = (size_t)(entry - tree->items);
        return 1;
    }
    return range_below(first, tree, 0, name);
}

bool prov__tree_holds(const prov__tree *tree, const char *name)
{
    size_t first;

    return prov__tree_range(&first, tree, name) > 0;
}

/* ---- Adding ---- */

static bool is_well_formed(const prov__entry *entry)
{
    if (entry->kind < PROV__FILE || entry->kind > PROV__FOLDER || entry->size < 0)
        return false;
    return entry->kind != PROV__LINK || (entry->target && *entry->target);
}

static int check_name(const char *name)
{
    size_t depth = 0;
    size_t length = 0;

    if (!prov__path_is_plain(name))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot name a file in a node; use a relative path without empty, "
                          "'.' or '..' parts",
                          name);

    for (; name[length]; length++)
        if (name[length] == '/')
            depth++;
    if (depth >= PROV__TREE_DEPTH_MAX || length >= PATH_MAX)
        return prov__fail(PROV_ELIMIT, "'%s' is past the limit of %d folders or %d bytes in a name",
                          name, PROV__TREE_DEPTH_MAX, PATH_MAX - 1);
    return PROV_OK;
}

int prov__tree_add(prov__tree *tree, const char *name, const prov__entry *entry)
{
    int rc;

    if (!is_well_formed(entry))
        return prov__fail(PROV_ECORRUPT, "the record of the file '%s' is damaged", name);
    if ((rc = check_name(name)) < 0)
        return rc;

    prov__entry copy = {.size = entry->size,
                        .digest = entry->digest,
                        .kind = entry->kind,
                        .privacy = entry->privacy};
    rc = PROV__RESERVE(tree);
    if (rc == PROV_OK)
        rc = prov__string_set(&copy.name, name);
    if (rc == PROV_OK)
        rc = prov__string_set(&copy.target, entry->target);
    if (rc < 0) {
        entry_clear(&copy);
        return rc;
    }
    tree->items[tree->count++] = copy;
    return PROV_OK;
}

int prov__tree_add_scanned(prov__tree *tree, const prov__entry *entry)
{
    int rc = prov__tree_add(tree, entry->name, entry);

    if (rc < 0 || !entry->origin)
        return rc;

    size_t size = sizeof *entry->origin + strlen(entry->origin->path) + 1;
    prov__origin *origin = malloc(size);
    if (!origin)
        return prov__fail_memory();
    memcpy(origin, entry->origin, size);
    tree->items[tree->count - 1].origin = origin;
    return PROV_OK;
}

int prov__tree_add_part(prov__tree *tree, const prov__tree *from, const char *name)
{
    size_t first;
    size_t count = prov__tree_range(&first, from, name);
    int rc = PROV_OK;

    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = prov__tree_add(tree, from->items[i].name, &from->items[i]);
    return rc;
}

/* ---- Settling ---- */

static bool is_settled(const prov__tree *tree)
{
    return tree->settled == tree->count;
}

static int compare_names(const void *a, const void *b)
{
    return strcmp(((const prov__entry *)a)->name, ((const prov__entry *)b)->name);
}

typedef enum entry_status {
    ENTRY_NEEDED,
    ENTRY_REDUNDANT,  /* it is repeated, or it is a folder that the entries below it imply */
    ENTRY_CONFLICTING /* another entry gives its name to something else */
} entry_status;

/* Looks only at later entries of the sorted tree, as earlier ones may have been freed. */
static entry_status status_at(const prov__tree *tree, size_t position)
{
    if (position + 1 == tree->count)
        return ENTRY_NEEDED;

    const prov__entry *entry = &tree->items[position];
    const prov__entry *next = entry + 1;

    /* The names that begin with this one come directly after it. */
    if (!prov__starts_with(next->name, entry->name))
        return ENTRY_NEEDED;
    if (strcmp(next->name, entry->name) == 0)
        return prov__entry_equal(entry, next) ? ENTRY_REDUNDANT : ENTRY_CONFLICTING;

    size_t first;
    if (range_below(&first, tree, position + 1, entry->name) == 0)
        return ENTRY_NEEDED;
    return entry->kind == PROV__FOLDER ? ENTRY_REDUNDANT : ENTRY_CONFLICTING;
}

int prov__tree_settle(prov__tree *tree)
{
    size_t kept = 0;
    int rc = PROV_OK;

    if (is_settled(tree))
        return PROV_OK;
    qsort(tree->items, tree->count, sizeof *tree->items, compare_names);

    /* A conflict does not end the loop, which must leave a tree that can be cleared. */
    for (size_t i = 0; i < tree->count; i++) {
        prov__entry *entry = &tree->items[i];
        entry_status status = status_at(tree, i);

        if (status == ENTRY_CONFLICTING)
            rc = prov__fail(PROV_EEXISTS, "two different things are both named '%s'", entry->name);
        if (status == ENTRY_NEEDED)
            tree->items[kept++] = *entry;
        else
            entry_clear(entry);
    }
    tree->count = kept;
    tree->settled = kept;
    return rc;
}

/* Whether the tree would be settled with this name in its place. */
static bool fits_in(const prov__tree *tree, const char *name)
{
    return is_settled(tree) && !prov__tree_holds(tree, name) && !prov__tree_find_above(tree, name);
}

/* The tree must have room for it. */
static void insert_in_place(prov__tree *tree, const prov__entry *entry)
{
    size_t position = lower_bound(tree, 0, entry->name, strlen(entry->name), '\0');
    prov__entry *place = &tree->items[position];

    memmove(place + 1, place, (tree->count - position) * sizeof *place);
    *place = *entry;
    tree->count++;
    tree->settled = tree->count;
}

int prov__tree_absorb(prov__tree *tree, prov__tree *part)
{
    size_t total = tree->count + part->count;
    int rc = prov__grow(&tree->items, &tree->capacity, total, sizeof *tree->items);

    if (rc < 0 || part->count == 0)
        return rc;

    /* Files are often added one by one, which must not cost a sort each time. */
    if (part->count == 1 && fits_in(tree, part->items[0].name)) {
        insert_in_place(tree, &part->items[0]);
    } else {
        memcpy(tree->items + tree->count, part->items, part->count * sizeof *tree->items);
        tree->count = total;
    }
    part->count = 0;
    part->settled = 0;
    return prov__tree_settle(tree);
}

/* ---- Removing ---- */

void prov__tree_drop(prov__tree *tree, size_t first,
                     bool (*unwanted)(const prov__entry *entry, void *context), void *context)
{
    bool was_settled = is_settled(tree);
    size_t kept = first;

    for (size_t i = first; i < tree->count; i++) {
        if (unwanted(&tree->items[i], context))
            entry_clear(&tree->items[i]);
        else
            tree->items[kept++] = tree->items[i];
    }
    tree->count = kept;
    tree->settled = was_settled ? kept : 0;
}

void prov__tree_clear(prov__tree *tree)
{
    for (size_t i = 0; i < tree->count; i++)
        entry_clear(&tree->items[i]);
    free(tree->items);
    *tree = (prov__tree){0};
}
