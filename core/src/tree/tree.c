#include "tree/tree.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include "base/error.h"
#include "file/path.h"
#include "value/value.h"

bool prov__entry_equal(const prov__entry *a, const prov__entry *b)
{
    if (a->kind != b->kind)
        return false;
    if (a->kind == PROV__LINK)
        return strcmp(a->target, b->target) == 0;
    return a->kind == PROV__FOLDER || prov__digest_equal(&a->digest, &b->digest);
}

static void entry_clear(prov__entry *entry)
{
    free(entry->name);
    free(entry->target);
    free(entry->origin);
}

static int check_name(const char *name)
{
    size_t depth = 0, length = 0;

    if (!prov__path_is_plain(name))
        return prov__fail(PROV_EINVAL,
                          "'%s' cannot name a file in a node; use a relative path without empty, "
                          "'.' or '..' parts",
                          name);
    for (; name[length]; length++)
        depth += name[length] == '/';
    if (depth >= PROV__TREE_DEPTH_MAX || length >= PATH_MAX)
        return prov__fail(PROV_ELIMIT, "'%s' is past the limit of %d folders or %d bytes in a name",
                          name, PROV__TREE_DEPTH_MAX, PATH_MAX - 1);
    return PROV_OK;
}

int prov__tree_add(prov__tree *tree, const char *name, const prov__entry *entry)
{
    prov__entry copy = {.size = entry->size,
                        .digest = entry->digest,
                        .kind = entry->kind,
                        .privacy = entry->privacy};
    int rc;

    if (entry->kind < PROV__FILE || entry->kind > PROV__FOLDER || entry->size < 0 ||
        (entry->kind == PROV__LINK && !(entry->target && *entry->target)))
        return prov__fail(PROV_ECORRUPT, "the record of the file '%s' is damaged", name);
    if ((rc = check_name(name)) < 0 || (rc = PROV__RESERVE(tree)) < 0 ||
        (rc = prov__string_set(&copy.name, name)) < 0 ||
        (rc = prov__string_set(&copy.target, entry->target)) < 0) {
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
    size_t first, count = prov__tree_range(&first, from, name);
    int rc = PROV_OK;

    for (size_t i = first; i < first + count && rc == PROV_OK; i++)
        rc = prov__tree_add(tree, from->items[i].name, &from->items[i]);
    return rc;
}

/* The first entry whose name does not sort before `name` followed by the byte `then`. */
static size_t lower_bound(const prov__tree *tree, size_t low, const char *name, unsigned char then)
{
    size_t high = tree->count, length = strlen(name);

    while (low < high) {
        size_t middle = low + (high - low) / 2;
        const char *other = tree->items[middle].name;
        int order = strncmp(other, name, length);

        if (order < 0 || (order == 0 && (unsigned char)other[length] < then))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

prov__entry *prov__tree_find(const prov__tree *tree, const char *name)
{
    size_t i = lower_bound(tree, 0, name, '\0');

    return i < tree->count && strcmp(tree->items[i].name, name) == 0 ? &tree->items[i] : NULL;
}

size_t prov__tree_range(size_t *first, const prov__tree *tree, const char *name)
{
    const prov__entry *exact = prov__tree_find(tree, name);

    *first = exact ? (size_t)(exact - tree->items) : *name ? lower_bound(tree, 0, name, '/') : 0;
    if (!*name)
        return tree->count;
    return exact ? 1 : lower_bound(tree, *first, name, '/' + 1) - *first;
}

bool prov__tree_holds(const prov__tree *tree, const char *name)
{
    size_t first;

    return prov__tree_range(&first, tree, name) > 0;
}

bool prov__tree_lies_below_entry(const prov__tree *tree, const char *name)
{
    char folder[PATH_MAX];

    for (size_t length = 0; name[length] && length < sizeof folder; length++) {
        folder[length] = '\0';
        if (name[length] == '/' && prov__tree_find(tree, folder))
            return true;
        folder[length] = name[length];
    }
    return false;
}

static int compare_entries(const void *a, const void *b)
{
    return strcmp(((const prov__entry *)a)->name, ((const prov__entry *)b)->name);
}

static bool has_children(const prov__tree *tree, size_t i)
{
    const char *name = tree->items[i].name;

    return i + 1 < tree->count && prov__starts_with(tree->items[i + 1].name, name) &&
           lower_bound(tree, i + 1, name, '/') < lower_bound(tree, i + 1, name, '/' + 1);
}

int prov__tree_settle(prov__tree *tree)
{
    size_t kept = 0;
    int rc = PROV_OK;

    if (tree->settled == tree->count)
        return PROV_OK;
    qsort(tree->items, tree->count, sizeof *tree->items, compare_entries);
    for (size_t i = 0; i < tree->count; i++) {
        prov__entry *entry = &tree->items[i];
        bool twice = i + 1 < tree->count && compare_entries(entry, entry + 1) == 0;
        bool parent = !twice && has_children(tree, i);

        if (twice ? !prov__entry_equal(entry, entry + 1) : parent && entry->kind != PROV__FOLDER)
            rc = prov__fail(PROV_EEXISTS, "two different things are both named '%s'", entry->name);
        if (twice || parent)
            entry_clear(entry);
        else
            tree->items[kept++] = *entry;
    }
    tree->settled = tree->count = kept;
    return rc;
}

/* Files are often added one by one, which must not cost a sort each time. */
static void insert_sorted(prov__tree *tree, const prov__entry *entry)
{
    size_t at = lower_bound(tree, 0, entry->name, '\0');

    memmove(&tree->items[at + 1], &tree->items[at], (tree->count - at) * sizeof *entry);
    tree->items[at] = *entry;
    tree->settled = ++tree->count;
}

static bool stands_alone(const prov__tree *tree, char *name)
{
    size_t first;
    bool alone = prov__tree_range(&first, tree, name) == 0;

    for (char *slash = name; alone && (slash = strchr(slash, '/')); *slash++ = '/') {
        *slash = '\0';
        alone = !prov__tree_find(tree, name);
    }
    return alone;
}

int prov__tree_absorb(prov__tree *tree, prov__tree *part)
{
    int rc =
        prov__grow(&tree->items, &tree->capacity, tree->count + part->count, sizeof *tree->items);

    if (rc < 0 || part->count == 0)
        return rc;
    if (part->count == 1 && tree->settled == tree->count && stands_alone(tree, part->items->name)) {
        insert_sorted(tree, part->items);
    } else {
        memcpy(tree->items + tree->count, part->items, part->count * sizeof *tree->items);
        tree->count += part->count;
    }
    part->count = part->settled = 0;
    return prov__tree_settle(tree);
}

void prov__tree_drop(prov__tree *tree, size_t first,
                     bool (*unwanted)(const prov__entry *entry, void *context), void *context)
{
    bool settled = tree->settled == tree->count;
    size_t kept = first;

    for (size_t i = first; i < tree->count; i++) {
        if (unwanted(&tree->items[i], context))
            entry_clear(&tree->items[i]);
        else
            tree->items[kept++] = tree->items[i];
    }
    tree->count = kept;
    tree->settled = settled ? kept : 0;
}

void prov__tree_clear(prov__tree *tree)
{
    for (size_t i = 0; i < tree->count; i++)
        entry_clear(&tree->items[i]);
    free(tree->items);
    *tree = (prov__tree){0};
}

static const char *const kind_words[] = {"", "file ", "executable ", "link ", "folder"};

static const char *detail(char hex[PROV_HASH_SIZE], const prov__entry *entry)
{
    if (prov__entry_is_file(entry))
        return prov__digest_format(hex, &entry->digest);
    return entry->kind == PROV__LINK ? entry->target : "";
}

void prov__tree_encode(prov__encoder *encoder, const prov__tree *tree)
{
    char hex[PROV_HASH_SIZE];

    prov__encode_object(encoder, tree->count);
    for (size_t i = 0; i < tree->count; i++) {
        prov__encode_text(encoder, tree->items[i].name);
        prov__encode_joined(encoder, kind_words[tree->items[i].kind], detail(hex, &tree->items[i]));
    }
}

json_t *prov__entry_value(const prov__entry *entry)
{
    char hex[PROV_HASH_SIZE], *text;
    json_t *value;

    if (prov__string_printf(&text, "%s%s", kind_words[entry->kind], detail(hex, entry)) < 0)
        return NULL;
    value = prov_json_from_bytes(text);
    free(text);
    return value;
}

json_t *prov__tree_value(const prov__tree *tree)
{
    json_t *object = json_object();

    for (size_t i = 0; i < tree->count; i++)
        if (prov__value_set_bytes(object, tree->items[i].name, prov__entry_value(&tree->items[i])) <
            0) {
            json_decref(object);
            return NULL;
        }
    return object;
}
