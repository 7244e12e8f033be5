// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {ERC721} from "@openzeppelin/contracts/token/ERC721/ERC721.sol";

/// A hook that mints one token for each settled purchase of one record.
contract Badge is ERC721("Badge", "BADGE") {
    address public immutable registry;
    bytes32 public immutable resource;
    uint256 public minted;

    constructor(address registry_, bytes32 resource_) {
        (registry, resource) = (registry_, resource_);
    }

    function afterSettle(bytes32 settled, address account) external {
        // Any publisher can name this contract as the hook of a record of their own.
        require(msg.sender == registry && settled == resource, "Not this record's settlement");
        _mint(account, ++minted);
    }
}
