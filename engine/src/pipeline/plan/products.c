/* What the steps make, and which of it each one takes. */
#include <fnmatch.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "file/path.h"
#include "pipeline/pipeline.h"

/* ---- Products ---- */

/* With "/" before all else, what lies in a folder comes right after it. */
static int weight(char byte)
{
    return byte == '/' ? 1 : byte ? (unsigned char)byte + 1 : 0;
}

static int compare_paths(const char *a, const char *b)
{
    while (*a && *a == *b)
        a++, b++;
    return weight(*a) - weight(*b);
}

static int compare_products(const void *a, const void *b)
{
    const prov__product *left = a, *right = b;
    int order = compare_paths(left->path, right->path);

    return order ? order : (left->step > right->step) - (left->step < right->step);
}

/* The first at or after a path. */
static size_t find_product(const prov_pipeline *p, const char *path)
{
    size_t low = 0;

    for (size_t high = p->products.count; low < high;) {
        size_t middle = low + (high - low) / 2;

        if (compare_paths(p->products.items[middle].path, path) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

const prov__product *prov__product_covering(const prov_pipeline *p, const char *path)
{
    size_t at = find_product(p, path);

    if (at < p->products.count && strcmp(p->products.items[at].path, path) == 0)
        return &p->products.items[at];
    return at > 0 && prov__path_within(path, p->products.items[at - 1].path)
               ? &p->products.items[at - 1]
               : NULL;
}

bool prov__holds_product(const prov_pipeline *p, const char *folder)
{
    size_t at = find_product(p, folder);

    return at < p->products.count && prov__path_within(p->products.items[at].path, folder);
}

static int list_products(prov_pipeline *p, size_t index, const char *key)
{
    const prov__step *step = &p->steps.items[index];
    const char *text;
    int rc = PROV_OK;

    for (size_t i = 0; rc == PROV_OK && (text = prov__item(json_object_get(step->keys, key), i));
         i++)
        if ((rc = PROV__RESERVE(&p->products)) == PROV_OK &&
            (rc = prov__path_absolute(&p->products.items[p->products.count].path, step->folder,
                                      text)) == PROV_OK) {
            p->products.items[p->products.count].folder = *text && text[strlen(text) - 1] == '/';
            p->products.items[p->products.count++].step = index;
        }
    return rc;
}

/* Sorts them, and drops those that lie within another of the same step. */
static int settle_products(prov_pipeline *p)
{
    size_t count = p->products.count, kept = 0;
    int rc = PROV_OK;

    if (count > 1)
        qsort(p->products.items, count, sizeof *p->products.items, compare_products);
    for (size_t i = 0; i < count; i++) {
        prov__product next = p->products.items[i],
                      *last = kept ? &p->products.items[kept - 1] : NULL;
        const char *shown = prov__path_within(next.path, p->folder);

        if (!last || !prov__path_within(next.path, last->path)) {
            p->products.items[kept++] = next;
            continue;
        }
        if (last->step != next.step && rc == PROV_OK)
            rc = prov__fail_at(
                p, PROV_EINVAL, PROV__AT("steps", p->steps.items[next.step].rule, "out"),
                "the steps '%s' and '%s' both make '%s'; %s", p->steps.items[last->step].name,
                p->steps.items[next.step].name, shown ? shown : next.path,
                p->steps.items[last->step].rule == p->steps.items[next.step].rule
                    ? "put each value of the sweep into its name, and list no point twice"
                    : "give each an output of its own");
        free(next.path);
    }
    p->products.count = kept;
    return rc;
}

int prov__products_list(prov_pipeline *p)
{
    int rc = PROV_OK;

    for (size_t i = 0; i < p->steps.count && rc == PROV_OK; i++)
        if ((rc = list_products(p, i, "out")) == PROV_OK)
            rc = list_products(p, i, "temporary");
    return rc < 0 ? rc : settle_products(p);
}

/* ---- What a step takes ---- */

/* Divides a pattern into a path, and the glob for what lies below that. */
static int divide(char **base, const char **glob, const prov__step *step, const char *pattern)
{
    size_t literal = strcspn(pattern, "*?[");
    char *start;
    int rc;

    while (pattern[strcspn(pattern, "*?[")] && literal > 0 && pattern[literal - 1] != '/')
        literal--;
    *glob = pattern + literal;
    *base = NULL;
    if (!(start = strndup(pattern, literal)))
        return prov__fail_memory();
    rc = prov__path_absolute(base, step->folder, *start ? start : ".");
    free(start);
    return rc;
}

static bool is_excluded(const prov__step *step, const char *path)
{
    const char *pattern, *glob, *rest;
    bool excluded = false;

    for (size_t i = 0; !excluded && (pattern = prov__item(json_object_get(step->keys, "in"), i));
         i++) {
        char *base = NULL;

        if (*pattern++ != '!')
            continue;
        if (!strchr(pattern, '/'))
            excluded = fnmatch(pattern, prov__path_leaf(path), 0) == 0;
        else if (divide(&base, &glob, step, pattern) == PROV_OK &&
                 (rest = prov__path_within(path, base)))
            excluded = prov__glob_match(glob, rest) == PROV__MATCH;
        free(base);
    }
    return excluded;
}

/* Word number `index` of those that may name one file: standard input, the tools, the arguments,
 * and what follows a "=" in these. */
static const char *file_word(const prov__step *step, size_t index)
{
    const json_t *tools = json_object_get(step->keys, "tools"),
                 *run = json_object_get(step->keys, "run");
    const char *word = json_string_value(json_object_get(step->keys, "stdin"));

    if (index-- == 0)
        return word ? word : "";
    if (index < json_array_size(tools))
        return prov__item(tools, index);
    index -= json_array_size(tools);
    word = prov__item(run, index / 2);
    return !word || index % 2 == 0 ? word : strchr(word, '=') ? strchr(word, '=') + 1 : "";
}

static bool names(const prov__step *step, const char *word, const char *path)
{
    char *full = NULL;
    bool same = *word && strstr(word, prov__path_leaf(path)) &&
                prov__path_absolute(&full, step->folder, word) == PROV_OK &&
                strcmp(full, path) == 0;

    free(full);
    return same;
}

bool prov__step_takes(const prov__step *step, const char *path, bool named)
{
    const char *word, *glob, *rest;
    bool takes = false;

    for (size_t i = 0; (word = file_word(step, i)); i++)
        if (names(step, word, path))
            return true;
    for (size_t i = 0; !takes && (word = prov__item(json_object_get(step->keys, "in"), i)); i++) {
        char *base = NULL;

        takes = names(step, word, path);
        if (!takes && !named && *word != '!' && divide(&base, &glob, step, word) == PROV_OK)
            takes = prov__path_within(base, path) || ((rest = prov__path_within(path, base)) &&
                                                      prov__glob_match(glob, rest) == PROV__MATCH);
        free(base);
    }
    return takes && !is_excluded(step, path);
}

bool prov__step_looks_into(const prov__step *step, const char *folder)
{
    const char *word, *glob, *rest;
    bool looks = false;

    for (size_t i = 0; !looks && (word = prov__item(json_object_get(step->keys, "in"), i)); i++) {
        char *base = NULL;

        looks = *word != '!' && divide(&base, &glob, step, word) == PROV_OK &&
                (rest = prov__path_within(folder, base)) &&
                prov__glob_match(glob, rest) == PROV__MAY_MATCH_BELOW;
        free(base);
    }
    return looks && !is_excluded(step, folder);
}

/* A name with an extension is taken for a file, unless it is declared or found to be a folder. */
static bool may_be_folder(const prov__product *product)
{
    const char *dot = strrchr(prov__path_leaf(product->path), '.');
    struct stat info;

    return product->folder || !dot || !dot[1 + strspn(dot + 1, "0123456789")] ||
           (stat(product->path, &info) == 0 && S_ISDIR(info.st_mode));
}

/* Appends the other steps whose products a pattern can select. An output may be a folder. */
static int find_makers(prov__ids *makers, bool *gathers, const prov_pipeline *p,
                       const prov__step *step, const char *pattern)
{
    const prov__product *product;
    const char *glob, *rest;
    char *base = NULL;
    int rc = prov__path_absolute(&base, step->folder, pattern);

    if (rc == PROV_OK && !prov__product_covering(p, base) && strpbrk(pattern, "*?[")) {
        free(base);
        rc = divide(&base, &glob, step, pattern);
    } else {
        glob = "";
    }
    if (rc == PROV_OK && (product = prov__product_covering(p, base)))
        rc = prov__ids_add(makers, (int64_t)product->step);
    else
        for (size_t i = base ? find_product(p, base) : 0;
             rc == PROV_OK && i < p->products.count &&
             (rest = prov__path_within(p->products.items[i].path, base));
             i++) {
            prov__match match = prov__glob_match(glob, rest);

            if ((match == PROV__MATCH ||
                 (match == PROV__MAY_MATCH_BELOW && may_be_folder(&p->products.items[i]))) &&
                !is_excluded(step, p->products.items[i].path)) {
                rc = prov__ids_add(makers, (int64_t)p->products.items[i].step);
                *gathers = true;
            }
        }
    *gathers |= p->has_empty_sweep && rc == PROV_OK && !prov__product_covering(p, base);
    free(base);
    return rc;
}

int prov__step_check_inputs(const prov_pipeline *p, const prov__step *step, prov__core *core)
{
    const json_t *inputs = json_object_get(step->keys, "in");
    const char *pattern = json_string_value(json_object_get(step->keys, "stdin"));
    int rc = PROV_OK;

    /* A step that it needs may make files that it does not declare. */
    for (size_t i = 0;
         i <= json_array_size(inputs) && rc == PROV_OK && !json_object_get(step->keys, "needs");
         pattern = prov__item(inputs, i++)) {
        prov__command command = {.folder = step->folder,
                                 .project = p->folder,
                                 .patterns = {(char *[]){(char *)pattern}, 1, 1}};
        prov__ids makers = {0};
        prov__tree found = {0};
        char *path = NULL;
        bool gathers = false;

        if (pattern && *pattern != '!' && *pattern != '/' &&
            (rc = find_makers(&makers, &gathers, p, step, pattern)) == PROV_OK &&
            makers.count == 0 &&
            (rc = prov__path_absolute(&path, step->folder, pattern)) == PROV_OK &&
            access(path, F_OK) < 0 &&
            (rc = prov__patterns_expand(&found, &command, core)) == PROV_ENOTFOUND)
            rc = prov__fail_at(p, rc, PROV__AT("steps", step->rule, i ? "in" : "stdin"),
                               "the step '%s' takes '%s', which does not exist and which no step "
                               "makes; check its name, or add it to a step's \"out\"",
                               step->name, pattern);
        prov__ids_clear(&makers);
        prov__tree_clear(&found);
        free(path);
    }
    return rc;
}

int prov__step_find_needs(prov__ids *makers, const prov_pipeline *p, prov__step *step)
{
    const prov__product *product;
    const char *word;
    char advice[256];
    int rc = PROV_OK;

    for (size_t i = 0; rc == PROV_OK && (word = prov__item(json_object_get(step->keys, "in"), i));
         i++)
        rc = *word == '!' ? PROV_OK : find_makers(makers, &step->gathers, p, step, word);
    for (size_t i = 0; rc == PROV_OK && (word = file_word(step, i)); i++) {
        char *path = NULL;

        if (*word && (rc = prov__path_absolute(&path, step->folder, word)) == PROV_OK &&
            (product = prov__product_covering(p, path)))
            rc = prov__ids_add(makers, (int64_t)product->step);
        free(path);
    }
    for (size_t i = 0;
         rc == PROV_OK && (word = prov__item(json_object_get(step->keys, "needs"), i)); i++) {
        const json_t *range = json_object_get(p->rules, word);

        if (!range)
            return prov__fail_at(p, PROV_EINVAL, PROV__AT("steps", step->rule, "needs"),
                                 "there is no step '%s'%s", word,
                                 prov__suggest(advice, word, p->rules));
        for (json_int_t k = 0; k < json_integer_value(json_array_get(range, 1)) && rc == PROV_OK;
             k++)
            rc = prov__ids_add(makers, json_integer_value(json_array_get(range, 0)) + k);
    }
    return rc;
}
