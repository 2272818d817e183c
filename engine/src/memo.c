#include "memo.h"

#include "error.h"
#include "value.h"

int prov__memo_ask(char **out, prov__memo *memo, const char *question, prov__answer_fn *ask,
                   void *context)
{
    json_t *known;
    int rc;

    if (!memo)
        return ask(out, context);
    pthread_mutex_lock(&memo->guard);
    if ((known = json_object_get(memo->answers, question))) {
        rc = prov_json_to_bytes(out, known);
    } else if ((rc = ask(out, context)) == PROV_OK) {
        memo->answers = memo->answers ? memo->answers : json_object();
        (void)json_object_set_new_nocheck(memo->answers, question, prov_json_from_bytes(*out));
    }
    pthread_mutex_unlock(&memo->guard);
    return rc;
}

void prov__memo_clear(prov__memo *memo)
{
    json_decref(memo->answers);
    memo->answers = NULL;
}
