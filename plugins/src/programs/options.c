#include "programs/options.h"

#include <string.h>

#define ARGUMENT_BYTES_MAX 4096

bool prov__options_fit(const prov__invocation *invocation, prov__option_rule rule)
{
    if (!invocation->read_arguments)
        return false;

    char words[ARGUMENT_BYTES_MAX];
    size_t size = invocation->read_arguments(words, sizeof words, invocation->context);
    if (size == 0)
        return false;

    bool has_required = !rule.required;
    for (const char *word = words; word < words + size; word += strlen(word) + 1) {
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
