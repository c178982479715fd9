#pragma once

#include "dsp/acquisition/handover.h"
#include "dsp/alignment/delay_lines.h"

#include <gnuradio/gnss_integrity/correlator_bank.h>

#include <gnuradio/sync_block.h>

namespace gr::gnss_integrity {

/*!
 * \brief Passes the antennas' streams on, each delayed as the bank behind it asks.
 *
 * Only the satellites show an offset between channels, and the bank tracks them already.
 */
class GNSS_INTEGRITY_API channel_aligner final : public gr::sync_block
{
public:
    explicit channel_aligner(const receiver_config& config);

    int work(int noutput_items,
             gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override;

    const std::shared_ptr<dsp::delay_lines> lines;
};

/*! A bank with an output for each family of codes in one band. It steers `aligner`, if there is
 * one, and must read its outputs directly. The handovers may be empty too. */
GNSS_INTEGRITY_API correlator_bank::sptr
make_band_bank(const std::vector<receiver_config>& families,
               bool live,
               const channel_aligner* aligner,
               std::shared_ptr<dsp::handover> to_other_band,
               std::shared_ptr<dsp::handover> from_other_band);

/*! Sets `frame_misread` in all its frames. Call it before the flowgraph starts. */
GNSS_INTEGRITY_API void mark_misread(correlator_bank& bank);

} // namespace gr::gnss_integrity
