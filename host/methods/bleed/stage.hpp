// Which microphones have an owner, and whose bleed is to be taken out of which.
#pragma once

#include "host/methods/bleed/leads.hpp"

namespace unweave {

struct Stage {
  enum class Role {
    owned,
    twin,     ///< a second microphone on another's owner
    unowned,  ///< it hears only the others
    room,     ///< one of a pair that is meant to
  };

  std::vector<Role> roles;
  std::vector<Index> owners;   ///< of each microphone: itself, unless it is a twin
  std::vector<float> gains;    ///< that make the owners equally loud
  Matrix links;                ///< as in CloseMicrophones
  Matrix leaks;                ///< 1 × (M × M): of the power, over all bins, and after the gains
  double least_margin_db = 0;  ///< of an owner, if there are several

  Index count(Role role) const { return std::ranges::count(roles, role); }
};

/// The microphones that stand so far above what the others leak into them. One is always left,
/// unless all are silent.
std::vector<Index> owned_microphones(const Leads& leads, double margin_db);

Stage stage_of(const Leads& leads);

}  // namespace unweave
