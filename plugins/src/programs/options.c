#include "programs/options.h"

#include <string.h>

#define ARGUMENT_BYTES_MAX 32768

/* The program's name and arguments, each followed by a NUL. */
typedef struct word_list {
    char text[ARGUMENT_BYTES_MAX];
    size_t size;
} word_list;

static bool read_words(word_list *out, const prov__invocation *invocation)
{
    if (!invocation->read_arguments)
        return false;
    out->size = invocation->read_arguments(out->text, sizeof out->text, invocation->context);
    return out->size > 0;
}

/* NULL after the last. */
static const char *word_after(const word_list *words, const char *word)
{
    const char *next = word + strlen(word) + 1;

    return next < words->text + words->size ? next : NULL;
}

static const char *first_argument(const word_list *words)
{
    return word_after(words, words->text);
}

static const char *file_name(const char *path)
{
    const char *slash = strrchr(path, '/');

    return slash ? slash + 1 : path;
}

bool prov__options_fit(const prov__invocation *invocation, prov__option_rule rule)
{
    bool has_required = !rule.required;
    word_list words;

    if (!read_words(&words, invocation))
        return false;
    for (const char *word = first_argument(&words); word; word = word_after(&words, word)) {
        if (word[0] != '-')
            continue;

        const char *letters = word + 1;
        if (strspn(letters, rule.allowed) != strlen(letters))
            return false;
        if (rule.required && strchr(letters, rule.required))
            has_required = true;
    }
    return has_required;
}

bool prov__subject_is_destination(const prov__invocation *invocation)
{
    const char *subject = invocation->subject;
    bool has_name_of_source = false;
    word_list words;

    if (!subject || !read_words(&words, invocation))
        return false;
    for (const char *word = first_argument(&words); word; word = word_after(&words, word)) {
        bool is_last = word_after(&words, word) == NULL;

        if (strcmp(word, subject) == 0)
            return is_last;
        if (strcmp(file_name(word), file_name(subject)) == 0)
            has_name_of_source = true;
    }
    return has_name_of_source;
}

bool prov__subject_follows_option(const prov__invocation *invocation, const char *option,
                                  const char *fallback)
{
    const char *named = fallback;
    word_list words;

    if (!invocation->subject || !read_words(&words, invocation))
        return false;
    for (const char *word = first_argument(&words); word; word = word_after(&words, word))
        if (strcmp(word, option) == 0 && word_after(&words, word))
            named = word_after(&words, word);
    return strcmp(file_name(named), file_name(invocation->subject)) == 0;
}

bool prov__runs_no_program(const prov__invocation *invocation)
{
    word_list words;

    if (!read_words(&words, invocation))
        return false;
    for (const char *word = first_argument(&words); word; word = word_after(&words, word))
        if (word[0] != '-' && !strchr(word, '='))
            return false;
    return true;
}
