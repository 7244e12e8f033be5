// SPDX-License-Identifier: MIT
pragma solidity ^0.8.28;

/// Stands in for ERC-8004's identity registry on the local chain. It has only what registering and looking up
/// take, with the standard's signatures, and its tokens cannot be moved.
contract LocalAgents {
    event Transfer(address indexed from, address indexed to, uint256 indexed tokenId);
    event Registered(uint256 indexed agentId, string agentURI, address indexed owner);

    address[] public ownerOf;
    string[] public tokenURI;

    function register(string calldata agentURI) external returns (uint256 agentId) {
        agentId = ownerOf.length;
        ownerOf.push(msg.sender);
        tokenURI.push(agentURI);
        emit Transfer(address(0), msg.sender, agentId);
        emit Registered(agentId, agentURI, msg.sender);
    }
}
