#include "doctor/findings.h"

#include <jansson.h>
#include <stdio.h>

#include "base/text.h"

#define MAX_TEXT 1500

typedef struct {
    const char *check;
    Verdict verdict;
    char *cause;
    char *remedy; /* empty if there is none */
} Finding;

static void free_finding(void *data) {
    g_free(((Finding *)data)->cause);
    g_free(((Finding *)data)->remedy);
    g_free(data);
}

Findings *findings_new(void) {
    return g_ptr_array_new_with_free_func(free_finding);
}

void findings_add(Findings *findings, const char *check, Verdict verdict, const char *remedy,
                  const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    g_autofree char *cause = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    Finding finding = {check, verdict, text_clean(cause, MAX_TEXT), text_clean(remedy, MAX_TEXT)};
    g_ptr_array_add(findings, g_memdup2(&finding, sizeof finding));
}

void findings_add_failure(Findings *findings, const char *check, const Failure *failure) {
    g_autofree char *cause = failure_cause(failure);
    g_autofree char *remedy = failure_remedy(failure);
    findings_add(findings, check, VERDICT_FAILURE, remedy, "%s", cause);
}

bool findings_have_failure(const Findings *findings) {
    for (unsigned i = 0; i < findings->len; i++)
        if (((const Finding *)findings->pdata[i])->verdict == VERDICT_FAILURE)
            return true;
    return false;
}

char *findings_format(const Findings *findings) {
    static const char *const marks[] = {"ok", "WARN", "FAIL"};
    GString *text = g_string_new(NULL);
    for (unsigned i = 0; i < findings->len; i++) {
        const Finding *each = findings->pdata[i];
        g_string_append_printf(text, "%-5s %-15s %s\n", marks[each->verdict], each->check,
                               each->cause);
        if (*each->remedy)
            g_string_append_printf(text, "%21s %s\n", "fix:", each->remedy);
    }
    return g_string_free(text, FALSE);
}

void findings_print_json(const Findings *findings, const char *report) {
    static const char *const names[] = {"ok", "warning", "failure"};
    json_t *checks = json_array();
    for (unsigned i = 0; i < findings->len; i++) {
        const Finding *each = findings->pdata[i];
        json_array_append_new(checks, json_pack("{ssssssss}", "check", each->check, "result",
                                                names[each->verdict], "finding", each->cause, "fix",
                                                each->remedy));
    }
    g_autofree char *file = report ? g_filename_display_name(report) : NULL;
    json_t *all = json_pack("{sbsoss?}", "ok", !findings_have_failure(findings), "checks", checks,
                            "report", file);
    json_dumpf(all, stdout, JSON_SORT_KEYS | JSON_ENSURE_ASCII);
    putchar('\n');
    json_decref(all);
}
