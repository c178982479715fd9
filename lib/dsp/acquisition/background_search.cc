#include "dsp/acquisition/background_search.h"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <thread>
#include <utility>

namespace gr::gnss_integrity::dsp {

namespace {

// FFT points a second: about 4 % of a core, which sweeps GPS L1 in some 4 s.
constexpr double budget_points_s = 1e7;
// Long codes may exceed that budget, to sweep in this time.
constexpr double slowest_sweep_s = 60;
constexpr double empty_sky_speedup = 5;
// A sky that has lost half of its clear signals is searched as an empty one for a while, since
// the channels that are left may hold a jammer or cross-correlation peaks.
// Chosen; checked by tests/detectors/ranging/test_reacquisition_block.py.
constexpr double clear_cn0_dbhz = 35;
constexpr double depletion_memory_s = 60;
constexpr double batch_s = 0.5;
constexpr int sweeps_between_surveys = 8;

constexpr double expected_span_hz = 500;
// Live, a search of more points for expected satellites might end too late to be of use.
constexpr double most_expected_points = 1.2e7;
constexpr double first_retry_s = 0.1;
constexpr double retry_growth = 1.25;
constexpr double last_retry_s = 4;

// A replay waits for a search this long after its snapshot. A routine sweep is in no hurry, and
// given longer it runs beside the tracking.
constexpr double handover_s = 0.06;
constexpr double routine_handover_s = 0.22;
// Older finds no longer predict the code phase; they only say where to look again.
constexpr double stale_s = 0.3;
constexpr double suspension_s = 0.6;

constexpr std::chrono::milliseconds stop_poll{50};

// The other systems' many PRNs are spread over so many sweeps, which then take no longer.
constexpr int sweeps_for_companions = 4;

int sweep_length(const receiver_config& config)
{
    const int companions = config.companion_count;
    return config.prn_count() - companions +
           (companions + sweeps_for_companions - 1) / sweeps_for_companions;
}

std::vector<int> sweep_order(const receiver_config& config)
{
    const int own = config.prn_count() - config.companion_count;
    std::vector<int> prns;
    for (int sweep = 0, companion = 0; sweep < sweeps_for_companions; ++sweep) {
        for (int place = 0; place < sweep_length(config); ++place) {
            prns.push_back(
                config.prn_at(place < own ? place : own + companion++ % config.companion_count));
        }
    }
    return prns;
}

search_options on_all_cores(search_options options)
{
    options.threads = std::clamp<int>(std::thread::hardware_concurrency(), 1, 8);
    return options;
}

} // namespace

background_search::background_search(const receiver_config& config,
                                     bool live,
                                     tracked_signals tracked,
                                     std::function<bool()> stop_requested)
    : d_config(config), d_live(live), d_tracked(std::move(tracked)),
      d_stop_requested(std::move(stop_requested)), d_sweep_order(sweep_order(config)),
      d_survey_due(live)
{
    d_options.cancelled = &d_cancelled;
}

background_search::~background_search()
{
    d_cancelled = true;
}

void background_search::cancel()
{
    d_cancelled = true;
    if (d_job.valid()) {
        d_job.wait();
    }
}

search_result background_search::await_job()
{
    while (d_job.wait_for(stop_poll) != std::future_status::ready) {
        if (d_stop_requested && d_stop_requested()) {
            cancel();
        }
    }
    return d_job.get();
}

background_search::first_sky background_search::survey_now(const snapshot& points)
{
    d_cancelled = false;
    d_surveyed = true;
    d_job = std::async(std::launch::async, [&] {
        const auto options = on_all_cores(d_options);
        return d_aid ? aided_survey(d_config, points, *d_aid, options)
                     : survey(d_config, points, 0, options);
    });
    const std::vector<peak> found = await_job().peaks;
    const auto is_partial = [](const peak& signal) { return signal.ended || signal.start_s > 0; };
    const std::size_t partial = std::count_if(found.begin(), found.end(), is_partial);
    // The bank is about to go through this snapshot's samples, which need no second search.
    return {still_there(found, samples_in(first_retry_s)),
            partial >= 2 && 2 * partial > found.size()};
}

void background_search::set_aid(search_aid aid, int64_t now_sample)
{
    if (d_aid && d_surveyed) {
        // The other signal's sky has come, or has come back.
        d_survey_due = d_survey_due || (narrowed_range(d_config, aid.doppler_shares) &&
                                        !narrowed_range(d_config, d_aid->doppler_shares) &&
                                        d_tracked(now_sample).empty());
        for (const search_request& request : handed_over(d_config, aid)) {
            if (std::count(d_aid->prns.begin(), d_aid->prns.end(), request.prn) == 0) {
                expect(request.prn, request.centre_hz, now_sample);
            }
        }
    }
    d_aid = std::move(aid);
}

std::vector<peak> background_search::still_there(const std::vector<peak>& peaks, int64_t now_sample)
{
    std::vector<peak> lasting;
    for (const peak& signal : peaks) {
        if (signal.ended) {
            expect(signal.prn, signal.doppler_hz, now_sample);
        } else {
            lasting.push_back(signal);
        }
    }
    return lasting;
}

bool background_search::is_depleted() const
{
    // An aided search is told when there is a sky to find.
    return (d_options.known.empty() && !d_aid) ||
           (2 * d_clear_count <= d_fullest_count && d_fullest_count > 0);
}

int64_t background_search::samples_in(double seconds) const
{
    return std::llround(seconds * d_config.sample_rate_hz);
}

bool background_search::is_routine() const
{
    return !d_options.known.empty() && d_expected.empty() && !d_interrupted;
}

void background_search::suspend_sweep(int64_t now_sample)
{
    d_interrupted = true;
    d_sweep_resumes_sample = now_sample + samples_in(suspension_s);
}

void background_search::expect(int prn, double doppler_hz, int64_t now_sample)
{
    d_expected[prn] = {doppler_hz, now_sample, first_retry_s};
}

background_search::finds background_search::step(const slice& samples)
{
    const int64_t now = samples.first_sample + samples.count;
    if (d_aid && !d_aid->ready) {
        return {};
    }
    const int prns = sweep_length(d_config);
    const double sweep = prns * search_cost(d_config, d_config.doppler_span_hz);
    const double budget =
        budget_points_s * prns / (d_config.prn_count() - d_config.companion_count);
    const double rate =
        std::max(budget * (is_depleted() ? empty_sky_speedup : 1), sweep / slowest_sweep_s);
    d_credit = std::min(d_credit + rate * samples.count / d_config.sample_rate_hz, sweep);
    d_interrupted = d_interrupted || (samples.flags & (frame_gap | frame_retuned)) != 0;

    if (d_job.valid()) {
        const int64_t collect_sample =
            d_launch_sample + samples_in(is_routine() ? routine_handover_s : handover_s);
        const bool due = d_live
                             ? d_job.wait_for(std::chrono::seconds(0)) == std::future_status::ready
                             : now >= collect_sample;
        return due ? collect(now) : finds{};
    }
    if (d_builder) {
        d_builder->add(samples);
        if (d_builder->complete()) {
            launch(now);
        }
    } else if (d_survey_due || d_credit >= std::min(rate * batch_s, sweep) ||
               std::any_of(d_expected.begin(), d_expected.end(), [&](const auto& entry) {
                   return entry.second.due_sample <= now;
               })) {
        plan(now);
    }
    return {};
}

void background_search::plan(int64_t now_sample)
{
    d_options.known = d_tracked(now_sample);
    sort_strongest_first(d_options.known);
    for (const peak& signal : d_options.known) {
        d_expected.erase(signal.prn);
    }
    d_clear_count =
        std::count_if(d_options.known.begin(), d_options.known.end(), [](const peak& signal) {
            return signal.cn0_dbhz > clear_cn0_dbhz;
        });
    if (d_clear_count >= d_fullest_count ||
        now_sample - d_fullest_sample >= samples_in(depletion_memory_s)) {
        d_fullest_count = d_clear_count;
        d_fullest_sample = now_sample;
    }
    if (!d_options.known.empty()) {
        d_centre_hz = sky_centre_hz(d_config, d_options.known);
        d_empty_sweeps = 0;
    }

    d_requests.clear();
    const double expected_cost = search_cost(d_config, expected_span_hz);
    for (auto entry = d_expected.begin(); entry != d_expected.end();) {
        expectation& wanted = entry->second;
        const bool full = d_live && d_requests.size() * expected_cost > most_expected_points;
        if (wanted.due_sample <= now_sample && !full) {
            d_requests.push_back({entry->first, wanted.doppler_hz, expected_span_hz});
            wanted.due_sample = now_sample + samples_in(wanted.retry_s);
            wanted.retry_s *= retry_growth;
        }
        entry = wanted.retry_s > last_retry_s ? d_expected.erase(entry) : std::next(entry);
    }
    d_purpose = purpose::expected;
    if (now_sample >= d_sweep_resumes_sample && (!d_live || d_requests.empty())) {
        plan_sweep();
    }
    if (d_survey_due || !d_requests.empty()) {
        d_builder.emplace(d_config, now_sample);
        d_snapshot_sample = now_sample;
        d_interrupted = false;
    }
}

doppler_range background_search::sweep_range() const
{
    const doppler_range unaided{d_centre_hz, d_config.doppler_span_hz};
    // The aid may come from a spoofer, so every other sweep of an empty sky does without it.
    if (!d_aid || d_empty_sweeps % 2 == 1) {
        return unaided;
    }
    std::vector<double> shares = d_aid->doppler_shares;
    for (const peak& signal : d_options.known) {
        shares.push_back(signal.doppler_hz / d_config.carrier_hz);
    }
    return narrowed_range(d_config, shares).value_or(unaided);
}

void background_search::plan_sweep()
{
    const double cost = search_cost(d_config, d_config.doppler_span_hz);
    const auto [centre_hz, span_hz] = sweep_range();
    const int length = sweep_length(d_config);
    for (int visited = 0; visited < length && d_credit > 0; ++visited) {
        const int prn = d_sweep_order[d_next_place];
        const auto is_next = [&](const auto& other) { return other.prn == prn; };
        d_credit -= cost;
        if (std::none_of(d_options.known.begin(), d_options.known.end(), is_next)) {
            d_requests.push_back({prn, centre_hz, span_hz});
            d_purpose = purpose::sweep;
        }
        d_next_place = (d_next_place + 1) % d_sweep_order.size();
        if (d_next_place % length == 0 && d_options.known.empty() &&
            ++d_empty_sweeps % sweeps_between_surveys == 0) {
            d_survey_due = true;
        }
    }
}

void background_search::launch(int64_t now_sample)
{
    d_cancelled = false;
    d_launch_sample = now_sample;
    d_purpose = std::exchange(d_survey_due, false) ? purpose::survey : d_purpose;
    const bool first_survey = d_purpose == purpose::survey && d_empty_sweeps == 0;
    d_job = std::async(std::launch::async,
                       [&config = d_config,
                        points = d_builder->take(),
                        requests = d_requests,
                        options = first_survey ? on_all_cores(d_options) : d_options,
                        centre_hz = d_centre_hz,
                        aid = d_aid,
                        wanted = d_purpose,
                        unhurried = d_live && is_routine()] {
                           if (unhurried) {
                               give_way();
                           }
                           switch (wanted) {
                           case purpose::survey:
                               return aid ? aided_survey(config, points, *aid, options)
                                          : survey(config, points, centre_hz, options);
                           case purpose::sweep:
                               return sweep(config, points, requests, centre_hz, options);
                           default:
                               return search(config, points, requests, options);
                           }
                       });
    d_builder.reset();
}

background_search::finds background_search::collect(int64_t now_sample)
{
    finds found{still_there(await_job().peaks, now_sample), d_snapshot_sample};
    // The first satellite of a new sky is seldom alone: sweep the rest at once.
    const auto is_new = [&](const peak& signal) {
        const auto expected = d_expected.find(signal.prn);
        return (d_options.known.empty() || signal.cn0_dbhz > clear_cn0_dbhz) &&
               (expected == d_expected.end() ||
                std::abs(expected->second.doppler_hz - signal.doppler_hz) > expected_span_hz);
    };
    if (d_purpose == purpose::sweep && is_depleted() &&
        std::any_of(found.peaks.begin(), found.peaks.end(), is_new)) {
        d_credit = sweep_length(d_config) * search_cost(d_config, d_config.doppler_span_hz);
    }
    if (d_interrupted || now_sample - d_snapshot_sample > samples_in(stale_s)) {
        for (const peak& signal : found.peaks) {
            expect(signal.prn, signal.doppler_hz, now_sample);
        }
        // These are tracked only after the next search.
        d_surveyed = d_surveyed || found.peaks.empty();
        return {};
    }
    d_surveyed = true;
    return found;
}

} // namespace gr::gnss_integrity::dsp
